"""The variables whose value is a whole array: permutations, subsets and shares."""

import math
import re
import reprlib
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from idea_kernels._breeding import ORDER, SHARES, SUBSET, UNORDERED, Group, first_invalid
from idea_kernels._conversion import is_missing
from idea_kernels._runtime import NOBODY, Floats

from .._support import checks
from .._support.tables import as_list
from .._support.text import Numerals, from_csv_cell
from .variables import Bounds, Variable, Where, as_number

MOST_ITEMS = 100_000

_TYPED = 1e-6  # of their total, by which shares that a person has typed may miss it
_TRUTHS = {"False": "0", "True": "1"}


@dataclass(frozen=True)
class Array(Variable):
    """The base of the variables that have n columns. A table holds one as a single text."""

    n: int
    _is_text = True

    def __post_init__(self) -> None:
        name = f"{type(self).__name__}'s n"
        vars(self).update(n=checks.count(name, self.n, least=2, most=MOST_ITEMS))

    def _group(self, start: int) -> Group:
        """Describe the variable to the kernels, given its first column."""
        raise NotImplementedError

    def _rule(self) -> str:
        """Say in words what a value must be."""
        raise NotImplementedError

    def _is_one_value(self, value: Any) -> bool:
        is_listed = isinstance(value, list | tuple | range | np.ndarray) and len(value) == self.n
        return is_listed and isinstance(value[0], int | float | np.number | np.bool_)

    def _encode(self, values: Any, arg_name: str, where: Where) -> Floats:
        X = np.empty((len(values), self.n))
        for i, value in enumerate(values if isinstance(values, np.ndarray) else as_list(values)):
            is_cell = isinstance(value, str | int | float | np.number) or is_missing(value)
            if is_cell:  # A spreadsheet makes a number of a subset of one, and a blank of none.
                value = self._from_text(
                    where(i), "" if is_missing(value) or value != value else str(value)
                )
            X[i] = checks.shaped(where(i), value, (self.n,))
        return X

    def _validate(self, X: Floats, where: Where) -> Floats:
        X = np.ascontiguousarray(X + 0.0)  # Adding 0 makes -0 into 0.
        if (i := first_invalid(X, np.array([self._group(0)], float))) != NOBODY:
            value = reprlib.repr([int(v) if v.is_integer() else v for v in X[i].tolist()])
            raise ValueError(f"{where(i)} is {value}, but must {self._rule()}")
        return X

    def _decode(self, X: Floats) -> list[Any]:
        return list(self._column(X))

    def _cells(self, X: Floats) -> list[Any]:
        return [" ".join(map(str, row)) for row in self._column(X).tolist()]

    def _parse(self, name: str, text: str, numerals: Numerals) -> Sequence[float]:
        X = checks.shaped(name, self._from_text(name, text), (self.n,))[None]
        row: list[float] = self._validate(X, lambda _: name)[0].tolist()
        return row

    def _from_text(self, name: str, text: str) -> Floats:
        """Return the numbers in a cell as we write it, or as pandas writes a list or an array."""
        words = re.sub(r",\s", " ", from_csv_cell(text).strip().strip("[]")).split()
        with suppress(ValueError):
            return np.array([_TRUTHS.get(word, word) for word in words], float)
        raise ValueError(f"{name} is {reprlib.repr(text)}, not numbers with spaces between them")


@dataclass(frozen=True)
class Permutation(Array):
    """An order of n items. The model gets an int64 array that has each of 0 to n - 1 once.

    >>> Permutation(80)
    Permutation(n=80)
    """

    def _bounds(self) -> list[Bounds]:
        return [(0, self.n - 1, True, UNORDERED)] * self.n

    def _group(self, start: int) -> Group:
        return Group(ORDER, start, start + self.n, 0, self.n, 0.0)

    def _rule(self) -> str:
        return f"have each of 0 to {self.n - 1} once"

    def _count(self) -> float:
        return float(math.factorial(min(self.n, 170)))

    def _column(self, X: Floats) -> Any:
        return X.astype(np.int64)


@dataclass(frozen=True)
class Subset(Array):
    """Some of n items. The model gets a bool array of length n, and a table lists the chosen.

    `size` is how many are chosen, or a pair: the least and the most.

    >>> Subset(30, size=(2, 5))
    Subset(n=30, size=(2, 5))
    """

    size: int | tuple[int, int] | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        given: Any = (0, self.n) if self.size is None else self.size
        ends = given if isinstance(given, tuple | list) and len(given) == 2 else (given, given)
        least, most = (checks.count("Subset's size", end, least=0, most=self.n) for end in ends)
        if least > most:
            raise ValueError(f"the size of {self} is reversed: it is the least, and then the most")
        vars(self).update(size=(least, most))

    def __repr__(self) -> str:
        least, most = self._ends
        size = f", size={least if least == most else (least, most)}"
        return f"Subset(n={self.n}{size * ((least, most) != (0, self.n))})"

    @property
    def _ends(self) -> Any:
        return self.size

    def _bounds(self) -> list[Bounds]:
        return [(0, 1, True, UNORDERED)] * self.n

    def _group(self, start: int) -> Group:
        return Group(SUBSET, start, start + self.n, self._ends[0], self._ends[1], 0.0)

    def _rule(self) -> str:
        return f"be True or False for each item, with as many True as {self} allows"

    def _count(self) -> float:
        sizes = range(self._ends[0], self._ends[1] + 1)[:64]  # More would be past counting anyway.
        return float(min(sum(math.comb(self.n, min(k, self.n - k, 64)) for k in sizes), 1e300))

    def _column(self, X: Floats) -> Any:
        return X != 0

    def _cells(self, X: Floats) -> list[Any]:
        return [" ".join(map(str, np.flatnonzero(row).tolist())) for row in X]

    def _from_text(self, name: str, text: str) -> Floats:
        items = super()._from_text(name, text)
        if any(word in text for word in _TRUTHS):
            return items
        if (chosen := np.isin(np.arange(self.n), items)).sum() != len(items):
            rule = f"list the chosen among 0 to {self.n - 1}, each once"
            raise ValueError(f"{name} is {reprlib.repr(text)}, but must {rule}")
        return chosen.astype(float)


@dataclass(frozen=True)
class Weights(Array):
    """n shares, none negative, that add up to `total`. At most `most` of them are above 0.

    >>> Weights(50, most=10)
    Weights(n=50, total=1.0, most=10)
    """

    total: float = 1.0
    most: int | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        vars(self).update(total=as_number("Weights' total", self.total))
        if not 1e-100 <= self.total <= 1e100:
            raise ValueError(f"Weights' total must be positive (1e-100 to 1e100), not {self.total}")
        if isinstance(self.most, float):  # It may be meant as a limit on each share.
            raise TypeError(f"Weights' most counts the shares above 0, so cannot be {self.most}")
        if self.most is not None:
            vars(self).update(most=checks.count("Weights' most", self.most, most=self.n))

    def _bounds(self) -> list[Bounds]:
        return [(0, self.total, False, UNORDERED)] * self.n

    def _group(self, start: int) -> Group:
        return Group(SHARES, start, start + self.n, 1, self.most or self.n, self.total)

    def _rule(self) -> str:
        few = f", with at most {self.most} above 0" * bool(self.most)
        return f"add up to {self.total:g}, with none negative{few}"

    def _count(self) -> float:
        return self.n if self.most == 1 else math.inf

    def _column(self, X: Floats) -> Any:
        return X.copy()

    def _cells(self, X: Floats) -> list[Any]:
        return [" ".join(repr(share or 0) for share in row) for row in X.tolist()]

    def _validate(self, X: Floats, where: Where) -> Floats:
        with np.errstate(all="ignore"):
            X = np.where(abs(X) < 1e-12 * self.total, X.clip(0), X)  # 1 - a - b may be below 0.
            ratios = X.sum(axis=1, keepdims=True) / self.total
            is_near = (abs(ratios - 1) <= _TYPED) & (abs(ratios - 1) > 1e-12)
            return super()._validate(np.where(is_near, X / ratios, X), where).clip(max=self.total)
