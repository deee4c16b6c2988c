"""Which of the designs that are out each row of a table is, though a spreadsheet has rounded it."""

from collections import defaultdict, deque
from collections.abc import Iterator

import numpy as np

from idea_kernels._runtime import NOBODY, Floats, Ints, Mask

_LAST_BITS = 1e-12  # relative: what reading and writing text may change
_SIX_DIGITS = 6e-6  # which single precision keeps, and a cell of the usual width
_TEN_DIGITS = 6e-10  # which any longer number keeps
_MOST_ROUNDING = 0.05  # of a variable's range. If all have lost more, a row says too little
_MOST_ROUNDING_OF_A_FEW = 1e-3


def matched(whose: str, told: Floats, X: Floats, used: Ints, ranges: Floats) -> Ints:
    """For each `told` row, which has the `used` variables, a row of X that no other takes.

    `ranges` has 0 for a variable that cannot have been rounded.
    """
    out, ranges = X[:, used], ranges[used]
    if (places := _exactly(told, out, is_whole=len(used) == X.shape[1])) is not None:
        return places
    rounding = np.column_stack([_rounding(column) for column in told.T])
    if (rounding > _MOST_ROUNDING * ranges).any(axis=0).all():
        rounding = np.minimum(rounding, _MOST_ROUNDING * ranges)
    most: float | Floats = _SIX_DIGITS
    if len(told) < len(out):  # a design that was told before must not pass for its sibling
        rounding = np.minimum(rounding, _MOST_ROUNDING_OF_A_FEW * ranges)
        most = np.where(_may_be_single(told), _SIX_DIGITS, _TEN_DIGITS)
    slacks = [
        (rounding + share * np.abs(told) + 1e-16 * ranges) * (ranges > 0)
        for share in (_LAST_BITS, most)
    ]
    for slack in slacks:
        if len(told) == len(out) and (np.abs(told - out) <= slack).all():
            return np.arange(len(out))
        candidates = list(_within(told, out, slack))
        if all(map(len, candidates)):
            return _by_elimination(whose, candidates, X)
    row = list(map(len, candidates)).index(0)
    raise ValueError(
        f"row {row} of {whose} belongs to no design that was asked for, or is told twice"
    )


def _exactly(told: Floats, out: Floats, *, is_whole: bool) -> Ints | None:
    """If a whole design is out twice, either will do."""
    if np.array_equal(told, out):
        return np.arange(len(out))
    places: dict[tuple[float, ...], deque[int]] = defaultdict(deque)
    for place, design in enumerate(map(tuple, out.tolist())):
        places[design].append(place)
    found = []
    for design in map(tuple, told.tolist()):
        if not (own := places[design]) or (len(own) > 1 and not is_whole):
            return None
        found.append(own.popleft())
    return np.array(found, np.int64)


def _rounding(column: Floats) -> Floats:
    """The most that each value can have lost, at its column's decimals or significant digits."""
    with np.errstate(all="ignore"):
        leading = 10.0 ** np.floor(np.log10(np.abs(column)))
        by_digits = _last_place(np.where(leading > 0, column / leading, 0)) * leading
        loss: Floats = np.maximum(_last_place(column), by_digits) * 0.500001
    return loss


def _may_be_single(values: Floats) -> Mask:
    """Whether each has at most nine digits, or is a single-precision number written in more."""
    with np.errstate(all="ignore"):
        digits = values / 10.0 ** (np.floor(np.log10(np.abs(values))) - 8)
        is_short: Mask = np.abs(digits - digits.round()) < 1e-3
        return is_short | np.isclose(values.astype(np.float32), values, rtol=_TEN_DIGITS, atol=0)


def _last_place(values: Floats) -> float:
    for decimals in range(17):
        if np.allclose(values.round(decimals), values, rtol=1e-14, atol=0):
            return 10.0**-decimals
    return 0.0


def _within(told: Floats, out: Floats, slack: Floats) -> Iterator[Ints]:
    key = max(range(out.shape[1]), key=lambda k: len(np.unique(told[:, k])))
    order = np.argsort(out[:, key], kind="stable")
    starts = np.searchsorted(out[order, key], told[:, key] - slack[:, key])
    stops = np.searchsorted(out[order, key], told[:, key] + slack[:, key], "right")
    for row, own_slack, start, stop in zip(told, slack, starts, stops, strict=True):
        near = order[start:stop]
        yield near[(np.abs(out[near] - row) <= own_slack).all(axis=1)]


def _by_elimination(whose: str, candidates: list[Ints], X: Floats) -> Ints:
    places = np.full(len(candidates), NOBODY)
    is_free: Mask = np.ones(len(X), np.bool_)
    while len(open_rows := np.flatnonzero(places == NOBODY)):
        for row in open_rows:
            free = candidates[row][is_free[candidates[row]]]
            if not len(free):
                raise ValueError(f"row {row} of {whose} repeats the design of another row")
            if len(free) == 1 or np.allclose(X[free], X[free[0]], rtol=2 * _LAST_BITS, atol=0):
                places[row], is_free[free[0]] = free[0], False
        if (places[open_rows] == NOBODY).all():
            raise ValueError(
                f"row {open_rows[0]} of {whose} is ambiguous: it fits several designs. Give every "
                f"variable with more digits, or tell all the designs that are out at once, in the "
                f"order asked"
            )
    return places
