"""The kinds of named variable. In a row of X each is a number: its value, or an option's place."""

import numbers
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import KW_ONLY, dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from idea_kernels._breeding import LINEAR, LOGARITHMIC, UNORDERED
from idea_kernels._selection import LARGEST

from .._support import check, labels_for, lasting_repr
from ._options import are_equal, kind_of
from ._steps import Ladder

Column = tuple[float, float, bool, int]  # of a `Box`

_FINEST = 1e-12  # a step, over the size of the bounds


@dataclass(frozen=True)
class Real:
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
        low, high = _number("Real's low", self.low), _number("Real's high", self.high)
        step = None if self.step is None else _number("Real's step", self.step)
        vars(self).update(low=low, high=high, log=check.flag("log", self.log), step=step)
        _check_the_range(self)
        if step is not None and 0 < step < _FINEST * max(-low, high):
            raise ValueError(f"the step of {self} is finer than a float can hold: leave it out")
        self._ladder()

    def __repr__(self) -> str:  # by which checkpoints know it
        step = "" if self.step is None else f", step={self.step}"
        return f"Real(low={self.low}, high={self.high}, log={self.log}{step})"

    def _column(self) -> Column:
        return self.low, self.high, False, LOGARITHMIC if self.log else LINEAR

    def _ladder(self) -> Ladder | None:
        return None if self.step is None else _ladder_of(self, self.step, _FINEST / 100)


@dataclass(frozen=True)
class Integer:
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
        vars(self).update(low=low, high=high, log=check.flag("log", self.log), step=step)
        _check_the_range(self)
        self._ladder()

    def __repr__(self) -> str:
        options = ", log=True" * self.log + f", step={self.step}" * (self.step != 1)
        return f"Integer(low={self.low}, high={self.high}{options})"

    def _column(self) -> Column:
        return self.low, self.high, True, LOGARITHMIC if self.log else LINEAR

    def _ladder(self) -> Ladder | None:
        return None if self.step == 1 else _ladder_of(self, self.step, 0)


@dataclass(frozen=True)
class Choice:
    """One of the `options`, which may be any objects. Their order means nothing to the search.

    >>> Choice(["steel", "titanium"]).options
    ('steel', 'titanium')
    """

    options: Sequence[Any]

    def __post_init__(self) -> None:
        given: object = self.options
        if isinstance(given, str | bytes | set | frozenset) or not isinstance(given, Iterable):
            # A set's order changes between processes, and so would a seed's run.
            raise TypeError(f"a Choice takes a list of options, not {given!r}")
        options = tuple(given.tolist() if isinstance(given, np.ndarray) else given)
        if not options:
            raise ValueError("a Choice needs at least one option, but its list is empty")
        for option in _doubled(options):
            raise ValueError(f"a Choice lists the option {option!r} twice")
        vars(self).update(options=options)
        _ = self._as_made

    @cached_property
    def _as_made(self) -> tuple[str, list[str]]:
        """Its `repr`, and a label for each option, from before a model could change them."""
        return repr(self), labels_for(self.options)

    def __repr__(self) -> str:
        return f"Choice([{', '.join(map(lasting_repr, self.options))}])"

    def _column(self) -> Column:
        return 0, len(self.options) - 1, True, UNORDERED

    def _ladder(self) -> None:
        return None


Variable = Real | Integer | Choice


def _number(name: str, value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a number, not {value!r}")
    if not -LARGEST <= (number := float(value)) <= LARGEST:
        raise ValueError(f"{name} must be finite (at most {LARGEST:g} in size), not {value}")
    return number


def _whole(name: str, value: object) -> int:
    return check.count(name, value, least=-check.LARGEST_WHOLE, most=check.LARGEST_WHOLE)


def _check_the_range(variable: Real | Integer) -> None:
    if variable.low > variable.high:
        raise ValueError(f"the range of {variable} is reversed: low is above high")
    if variable.log and variable.low <= 0:
        raise ValueError(f"a log range must be positive, but low is {variable.low:g} in {variable}")


@lru_cache(maxsize=1024)  # each `tell` of named designs asks again
def _ladder_of(variable: Real | Integer, step: float, slack: float) -> Ladder | None:
    """The steps must end on `high`, to within this share of the bounds' size."""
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
    return Ladder(low, high, n) if n else None


def _doubled(options: tuple[Any, ...]) -> list[Any]:
    with suppress(TypeError):  # unless one has no hash
        if len(set(options)) == len(options):
            return []
    return [
        a
        for i, a in enumerate(options)
        if any(kind_of(a) is kind_of(b) and are_equal(a, b) for b in options[:i])
    ]
