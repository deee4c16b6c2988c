"""Variables that go in steps. X holds their values, and the search counts their steps."""

import math
from fractions import Fraction

import numpy as np

from idea_kernels._breeding import Box
from idea_kernels._runtime import Floats

_SIX_DIGITS = 6e-6  # which single precision keeps, and a spreadsheet's cell


class Ladder:
    """From `low` to `high` in n equal steps, each the float nearest to its exact decimal."""

    def __init__(self, low: float, high: float, n: int) -> None:
        first = Fraction(repr(low))
        step = (Fraction(repr(high)) - first) / n
        self.n, self._low, self._step = n, low, float(step)
        self._unit = math.lcm(first.denominator, step.denominator)
        self._first, self._stride = int(first * self._unit), int(step * self._unit)

    def rungs(self, values: Floats) -> Floats:
        return np.rint((values - self._low) / self._step).clip(0, self.n)

    def values(self, rungs: Floats) -> Floats:
        first, stride, unit = self._first, self._stride, self._unit
        return np.array([(first + int(k) * stride) / unit for k in rungs.tolist()], float)

    def snapped(self, values: Floats, *, is_whole: bool) -> Floats:
        """NaN for those that lie on no rung, even allowing for rounding."""
        nearest = self.values(self.rungs(np.nan_to_num(values)))
        slack = np.minimum(_SIX_DIGITS * np.maximum(abs(nearest), self._step), self._step / 100)
        return np.where(abs(values - nearest) <= (0 if is_whole else slack), nearest, np.nan)


class Grid:
    """Turns rows of X into the search's own, and back. Without ladders they are the same."""

    def __init__(self, ladders: dict[int, Ladder]) -> None:
        self.ladders = ladders  # by column

    def box(self, box: Box) -> Box:
        xl, xu, integer = box.xl.copy(), box.xu.copy(), box.integer.copy()
        for k, ladder in self.ladders.items():
            xl[k], xu[k], integer[k] = 0, ladder.n, True
        return Box(xl, xu, integer, box.scale)

    def counted(self, X: Floats) -> Floats:
        X = X.copy() if self.ladders else X
        for k, ladder in self.ladders.items():
            X[:, k] = ladder.rungs(X[:, k])
        return X

    def valued(self, X: Floats) -> Floats:
        X = X.copy() if self.ladders else X
        for k, ladder in self.ladders.items():
            X[:, k] = ladder.values(X[:, k])
        return X
