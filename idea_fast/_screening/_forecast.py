"""A model for designs as they are: of any kind of variable, and with values missing."""

import numpy as np

from idea_kernels._breeding import LOGARITHMIC, UNORDERED, Box
from idea_kernels._metrics import distances
from idea_kernels._runtime import Floats, Mask

from ._model import Model

_MOST_OPTIONS = 16  # of a choice that are told apart: the commonest
_FEWEST = 5  # rows from which anything is learned
_CLIFF = 1000  # times the range of the other values, by which a penalty stands above them
_LARGEST = 1e300


class Cube:
    """Designs as points. A range runs from -0.5 to 0.5, and each option in X is an axis."""

    def __init__(self, box: Box, X: Floats) -> None:
        self._ranges = np.flatnonzero(box.scale != UNORDERED)
        self._is_log = box.scale[self._ranges] == LOGARITHMIC
        self._low, high = self._on_scale(np.array([box.xl, box.xu]))
        self._width = np.maximum(high - self._low, 5e-324)
        choices = np.flatnonzero(box.scale == UNORDERED)
        pairs = [(k, option) for k in choices for option in _commonest(X[:, k])]
        self._choices, self._options = np.array(pairs, np.int64).reshape(-1, 2).T

    def __call__(self, X: Floats) -> Floats:
        shares = (self._on_scale(X) - self._low) / self._width - 0.5
        return np.ascontiguousarray(np.hstack((shares, (X[:, self._choices] == self._options) / 2)))

    def _on_scale(self, X: Floats) -> Floats:
        values: Floats = X[:, self._ranges]
        np.log(values, out=values, where=self._is_log)
        return values


def _commonest(column: Floats) -> Floats:
    options, counts = np.unique(column, return_counts=True)
    return options[np.argsort(-counts, kind="stable")[:_MOST_OPTIONS]]


class Forecast:
    """F and G of any design. Where the nearest evaluated one gave none, they are NaN too."""

    def __init__(self, box: Box, X: Floats, F: Floats, G: Floats) -> None:
        self.cube, self._n_obj = Cube(box, X), F.shape[1]
        U = self.cube(X)
        self.evaluated = np.ascontiguousarray(U.T)
        parts = [(F, _usable(F)), (G, _usable(G))]
        if not G.size or np.array_equal(parts[0][1], parts[1][1]):
            parts = [(np.hstack((F, G)), parts[0][1])]
        if any(rows.sum() < _FEWEST for _, rows in parts):
            parts = []
        self._models = [
            (Model(U[rows], Y[rows].clip(-_LARGEST, _LARGEST)), rows) for Y, rows in parts
        ]
        self.doubt = float(self._models[0][0].doubt[: self._n_obj].mean()) if parts else np.inf

    def __call__(self, X: Floats) -> tuple[Floats, Floats]:
        U, parts = self.cube(X), []
        for model, is_usable in self._models:
            parts.append(Y := model(U))
            if not is_usable.all():
                Y[~is_usable[distances(U, self.evaluated, False).argmin(axis=1)]] = np.nan
        F, G = np.hsplit(np.hstack(parts), [self._n_obj])
        return F.copy(), G.copy()


def _usable(Y: Floats) -> Mask:
    """The rows without a failure, or a penalty that stands for one."""
    is_usable = np.asarray(np.isfinite(Y).all(axis=1))
    for column in Y.T.clip(-_LARGEST, _LARGEST):
        values = np.unique(column[is_usable])
        low = values[values <= values[:1].sum() / 2 + values[-1:].sum() / 2]
        if len(low) >= _FEWEST and values[-1] - low[0] > _CLIFF * (low[-1] - low[0]):
            is_usable &= column <= low[-1]
    return is_usable
