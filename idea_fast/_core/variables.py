"""The kinds of variable. Each owns some columns of X, and turns its values into those and back."""

import math
import numbers
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from contextlib import suppress
from dataclasses import KW_ONLY, dataclass, fields
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np

from idea_kernels._breeding import LINEAR, LOGARITHMIC, UNORDERED
from idea_kernels._conversion import is_missing
from idea_kernels._runtime import Floats
from idea_kernels._selection import LARGEST

from .._support import checks
from .._support.tables import as_list
from .._support.text import Numerals, as_text, from_csv_cell, labels_for, stable_repr

Bounds = tuple[float, float, bool, int]  # a column's ends, whether it is whole, and its scale
Where = Callable[[int], str]  # names the value in a row, for an error

_FINEST = 1e-12  # a step, over the size of the bounds
_LAST_BITS = 1e-12  # by which a value that was written as text may have passed a bound
_SIX_DIGITS = 6e-6  # which single precision keeps, and a spreadsheet's cell
_OUR_NUMERALS = Numerals(["0.5"], ",")
_KINDS: dict[str, type["Variable"]] = {}


class StepGrid:
    """The values from `low` to `high` in n equal steps, each the float nearest to its decimal."""

    def __init__(self, low: float, high: float, n: int) -> None:
        first = Fraction(repr(low))
        step = (Fraction(repr(high)) - first) / n
        self.n, self.low, self.step = n, low, float(step)
        self._unit = math.lcm(first.denominator, step.denominator)
        self._first, self._stride = int(first * self._unit), int(step * self._unit)

    def indices(self, values: Floats) -> Floats:
        return np.rint((values - self.low) / self.step).clip(0, self.n)

    def values(self, indices: Floats) -> Floats:
        first, stride, unit = self._first, self._stride, self._unit
        return np.array([(first + int(k) * stride) / unit for k in indices.tolist()], float)


@dataclass(frozen=True)
class Variable:
    """The base class of the kinds of variable. Its defaults suit a number in one column of X."""

    _is_text = False  # whether a file holds it as text, which `_parse` reads
    _grid = None  # type: StepGrid | None

    def __init_subclass__(cls) -> None:
        _KINDS.setdefault(cls.__name__, cls)

    def _bounds(self) -> list[Bounds]:
        """Return the low, high, integrality and scale of each of the variable's columns of X."""
        raise NotImplementedError

    def _count(self) -> float:
        """Return how many values the variable can take, which may be infinite."""
        ((low, high, is_whole, _),) = self._bounds()
        if self._grid or is_whole or low == high:
            return self._grid.n + 1 if self._grid else high - low + 1
        return math.inf

    def _is_one_value(self, value: Any) -> bool:
        """Return whether a sequence is one value of the variable, and not a column of them."""
        return False

    def _column(self, X: Floats) -> Any:
        """Return the variable's value in each row of its columns X, as one array."""
        return X[:, 0].astype(np.int64 if self._bounds()[0][2] else float)

    def _encode(self, values: Any, arg_name: str, where: Where) -> Floats:
        """Return the variable's columns of X, from the user's value for each row."""
        return checks.shaped(arg_name, values, (len(values), 1))

    def _validate(self, X: Floats, where: Where) -> Floats:
        """Return the variable's columns with rounding undone, or raise on an invalid value."""
        (low, high, is_whole, _), x = self._bounds()[0], X[:, 0]
        if not is_whole:
            x = np.where(np.isclose(x, x.clip(low, high), _LAST_BITS, 0), x.clip(low, high), x)
        is_wrong = ~((low <= x) & (x <= high)) | (is_whole & (np.rint(x) != x))
        if (i := checks.first(is_wrong)) is not None:
            raise ValueError(f"{where(i)} is {x[i]:.15g}, which is outside {self}")
        if not (grid := self._grid):
            return x[:, None]
        nearest = grid.values(grid.indices(x))
        slack = np.minimum(_SIX_DIGITS * np.maximum(abs(nearest), grid.step), grid.step / 100)
        if (i := checks.first(abs(x - nearest) > (0 if is_whole else slack))) is not None:
            raise ValueError(f"{where(i)} is {x[i]:.15g}, which is no step of {self}")
        return nearest[:, None]

    def _decode(self, X: Floats) -> list[Any]:
        """Return the variable's value in each row of its columns X, as the model gets it."""
        values: list[Any] = X[:, 0].tolist()
        return list(map(int, values)) if self._bounds()[0][2] else values

    def _cells(self, X: Floats) -> list[Any]:
        """Return the variable's value in each row as a number or a text, for a file."""
        return self._decode(X)

    def _parse(self, name: str, text: str, numerals: Numerals) -> Sequence[float]:
        """Return the variable's entries of X for a CSV cell, perhaps changed by a spreadsheet."""
        raise NotImplementedError

    def _describe(self, *, as_json: bool) -> dict[str, Any]:
        """Return the plain data from which `variable_from` makes this variable again."""
        return {"kind": type(self).__name__, **self.__getstate__()}

    def __getstate__(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in fields(self)}


def variable_from(description: dict[str, Any]) -> Variable:
    """Make the variable that `_describe` has described. It is not checked again."""
    variable = object.__new__(_KINDS[description["kind"]])
    vars(variable).update(description)
    return variable


@dataclass(frozen=True)
class Column(Variable):
    """A numeric variable of a problem without names, or of a file that gives no bounds."""

    low: float = -LARGEST
    high: float = LARGEST
    is_whole: bool = False
    log: bool = False

    def __repr__(self) -> str:
        return f"the {'whole ' * self.is_whole}numbers from {self.low} to {self.high}"

    def _bounds(self) -> list[Bounds]:
        return [(self.low, self.high, self.is_whole, LOGARITHMIC if self.log else LINEAR)]


@dataclass(frozen=True)
class Real(Variable):
    """A number from `low` to `high`.

    With `log`, every decade is searched alike. With `step`, it is `low` plus a whole number of
    steps, and is the decimal that a person would write: 0.3, not 0.30000000000000004.

    >>> Real(1e-6, 0.1, log=True)
    Real(low=1e-06, high=0.1, log=True)
    """

    low: float
    high: float
    _: KW_ONLY
    log: bool = False
    step: float | None = None

    def __post_init__(self) -> None:
        low, high = as_number("Real's low", self.low), as_number("Real's high", self.high)
        step = None if self.step is None else as_number("Real's step", self.step)
        vars(self).update(low=low, high=high, log=checks.flag("log", self.log), step=step)
        if step is not None and 0 < step < _FINEST * max(-low, high):
            raise ValueError(f"the step of {self} is finer than a float can hold: leave it out")
        _check_the_range(self)

    def __repr__(self) -> str:
        step = "" if self.step is None else f", step={self.step}"
        return f"Real(low={self.low}, high={self.high}, log={self.log}{step})"

    def _bounds(self) -> list[Bounds]:
        return [(self.low, self.high, False, LOGARITHMIC if self.log else LINEAR)]

    @cached_property
    def _grid(self) -> StepGrid | None:  # type: ignore[override]
        return None if self.step is None else _grid_of(self, self.step, _FINEST / 100)


@dataclass(frozen=True)
class Integer(Variable):
    """A whole number from `low` to `high`, both included. `log` and `step` are as in `Real`.

    >>> Integer(0, 90, step=15)
    Integer(low=0, high=90, step=15)
    """

    low: int
    high: int
    _: KW_ONLY
    log: bool = False
    step: int = 1

    def __post_init__(self) -> None:
        low, high = _whole("Integer's low", self.low), _whole("Integer's high", self.high)
        step = 1 if self.step is None else _whole("Integer's step", self.step)
        vars(self).update(low=low, high=high, log=checks.flag("log", self.log), step=step)
        _check_the_range(self)

    def __repr__(self) -> str:
        options = ", log=True" * self.log + f", step={self.step}" * (self.step != 1)
        return f"Integer(low={self.low}, high={self.high}{options})"

    def _bounds(self) -> list[Bounds]:
        return [(self.low, self.high, True, LOGARITHMIC if self.log else LINEAR)]

    @cached_property
    def _grid(self) -> StepGrid | None:  # type: ignore[override]
        return None if self.step == 1 else _grid_of(self, self.step, 0)


def as_number(name: str, value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a number, not {value!r}")
    if not -LARGEST <= (number := float(value)) <= LARGEST:
        raise ValueError(f"{name} must be finite (at most {LARGEST:g} in size), not {value}")
    return number


def _whole(name: str, value: object) -> int:
    return checks.count(name, value, least=-checks.LARGEST_WHOLE, most=checks.LARGEST_WHOLE)


def _check_the_range(variable: Real | Integer) -> None:
    if variable.low > variable.high:
        raise ValueError(f"the range of {variable} is reversed: low is above high")
    if variable.log and variable.low <= 0:
        raise ValueError(f"a log range must be positive, but low is {variable.low:g} in {variable}")
    _ = variable._grid


def _grid_of(variable: Real | Integer, step: float, slack: float) -> StepGrid | None:
    """Return a variable's grid of steps. Raise if it misses `high` by over a relative `slack`."""
    low, high = variable.low, variable.high
    if step <= 0:
        raise ValueError(f"the step of {variable} must be positive")
    if variable.log:
        raise ValueError(f"{variable} has both a step and log: for such values, list a Choice")
    n = round((high - low) / step)
    if abs(low + n * step - high) > slack * max(-low, high):
        below = low + (high - low) // step * step
        raise ValueError(
            f"the step of {variable} does not fit its range: "
            f"high could be {below:.15g} or {below + step:.15g}"
        )
    return StepGrid(low, high, n) if n else None


@dataclass(frozen=True)
class Choice(Variable):
    """One of the `options`, which may be any objects. Their order means nothing to the search.

    >>> Choice(["steel", "titanium"]).options
    ('steel', 'titanium')
    """

    options: Sequence[Any]
    _is_text = True

    def __post_init__(self) -> None:
        given: object = self.options
        if isinstance(given, str | bytes | set | frozenset) or not isinstance(given, Iterable):
            # A set's order changes between processes, and so would a seed's run.
            raise TypeError(f"a Choice takes a list of options, not {given!r}")
        vars(self).update(options=tuple(given.tolist() if isinstance(given, np.ndarray) else given))
        if not self.options:
            raise ValueError("a Choice needs at least one option, but its list is empty")
        for option in self.options:
            if sum(self._is_alike(place, option) for place in self._equal_to(option)) > 1:
                raise ValueError(f"a Choice lists the option {option!r} twice")

    def __repr__(self) -> str:
        return f"Choice([{', '.join(map(stable_repr, self.options))}])"

    def __getstate__(self) -> dict[str, Any]:
        return {"options": self.options, "_as_made": self._as_made}

    @cached_property
    def _as_made(self) -> tuple[str, list[str]]:
        """The choice's `repr` and its options' labels, cached before a model can mutate them."""
        return repr(self), labels_for(self.options)

    @cached_property
    def _printable(self) -> list[Any]:
        """Each option as a file shows it: a plain number as itself, and any other as its label."""
        return [
            option if isinstance(option, numbers.Real) and label == as_text(option) else label
            for option, label in zip(self.options, self._as_made[1], strict=True)
        ]

    @cached_property
    def _index(self) -> dict[Hashable, list[int]]:
        """A lookup from an option's id, hash, label or normalised label to its indices."""
        index: dict[Hashable, list[int]] = defaultdict(list)
        for place, (option, label) in enumerate(zip(self.options, self._as_made[1], strict=True)):
            gist = _gist(label, _OUR_NUMERALS)
            for key in (
                ("id", id(option)),
                ("hash", _hash(option)),
                ("label", label),
                ("gist", gist),
            ):
                index[key].append(place)
        return dict(index)

    def _bounds(self) -> list[Bounds]:
        return [(0, len(self.options) - 1, True, UNORDERED)]

    def _encode(self, values: Any, arg_name: str, where: Where) -> Floats:
        places = [self._place_of(where(i), value) for i, value in enumerate(as_list(values))]
        return np.array(places, float)[:, None]

    def _decode(self, X: Floats) -> list[Any]:
        return [self.options[int(place)] for place in X[:, 0].tolist()]

    def _is_one_value(self, value: Any) -> bool:
        return bool(self._equal_to(value))

    def _column(self, X: Floats) -> Any:
        kinds = set(map(type, self.options))
        is_plain = len(kinds) == 1 and issubclass(kinds.pop(), str | int | float | np.generic)
        options = np.array(self.options) if is_plain else np.fromiter(self.options, object)
        return options[X[:, 0].astype(np.int64)]

    def _cells(self, X: Floats) -> list[Any]:
        return [self._printable[int(place)] for place in X[:, 0].tolist()]

    def _parse(self, name: str, text: str, numerals: Numerals) -> Sequence[int]:
        for reading in from_csv_cell(text), text, from_csv_cell(text.strip()):
            if places := self._index.get(("label", reading)):
                return places[:1]
        return [self._only(name, text, self._index.get(("gist", _gist(text, numerals)), []))]

    def _describe(self, *, as_json: bool) -> dict[str, Any]:
        options = self._printable if as_json else self.options
        return {**super()._describe(as_json=as_json), "options": options}

    def _place_of(self, name: str, value: object) -> int:
        if places := self._index.get(("id", id(value))):
            return places[0]
        if equal := self._equal_to(value):
            return self._only(name, value, [k for k in equal if self._is_alike(k, value)] or equal)
        return self._parse(name, "" if is_missing(value) else str(value), _OUR_NUMERALS)[0]

    def _equal_to(self, value: object) -> list[int]:
        """Return the indices of the options that equal a value."""
        keys = {_hash(value)} if isinstance(value, str) else {_hash(value), None}
        likely: Iterable[int] = sorted(
            k for key in keys for k in self._index.get(("hash", key), ())
        )
        likely = range(len(self.options)) if isinstance(value, np.ndarray) else likely
        return [place for place in likely if _are_equal(self.options[place], value)]

    def _is_alike(self, place: int, value: object) -> bool:
        """Return whether an option has a value's type. To a model, 1, 1.0 and True may differ."""
        a, b = (v.item() if isinstance(v, np.generic) else v for v in (self.options[place], value))
        return type(a) is type(b)

    def _only(self, name: str, value: object, places: list[int]) -> int:
        if len(places) == 1:
            return places[0]
        fault = "may mean any of" if places else "is no option; there are"
        labels = [self._as_made[1][place] for place in places] or self._as_made[1]
        raise ValueError(f"{name} is {value!r}, which {fault} {', '.join(map(repr, labels))}")


def _are_equal(a: Any, b: Any) -> bool:
    if isinstance(a, np.ndarray) or isinstance(b, np.ndarray):
        return a is b or np.array_equal(a, b)
    with suppress(TypeError, ValueError):  # Objects that hold arrays raise these.
        return a is b or bool(a == b)
    return False


def _hash(value: object) -> int | None:
    with suppress(TypeError):
        return hash(value)
    return None


def _gist(text: str, numerals: Numerals) -> Hashable:
    """Return a key for a cell that ignores what a spreadsheet changes: case and number format."""
    number = None
    with suppress(ValueError):
        number = numerals.read(text)
    if number is None:
        return unicodedata.normalize("NFKC", from_csv_cell(text.strip())).casefold()
    return None if number != number else float(f"{number:.12g}") if number % 1 else number
