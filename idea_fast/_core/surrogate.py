"""A surrogate model: what the evaluations so far predict of other designs, and how well.

Each column is fitted in several ways, and keeps the one that best predicts values left out.
"""

import numpy as np

from idea_kernels._breeding import LOGARITHMIC, UNORDERED, Box
from idea_kernels._metrics import distances
from idea_kernels._runtime import Floats, Mask

_EXACT, _NEARLY_EXACT, _SMOOTHED = 1e-8, 1e-5, 1e-2  # ridges, as shares of the mean basis value
_TAIL_RIDGE = 1e-6  # so that the tail needs no more rows than there are
_LEAST_STEEPNESS = 0.05  # of an axis, as a share of the mean: none is ignored
_LATEST = 20  # rows at which the steepness is taken
_FURTHEST = 1e30  # from a column's least value, in its units
_MOST_OPTIONS = 16  # of a choice that are told apart: the commonest
_FEWEST = 5  # rows from which anything is learned
_CLIFF = 1000  # times the range of the other values, by which a penalty stands above them
_LARGEST = 1e300


class Interpolant:
    """Interpolates each column of Y at the points U, by radial basis functions and a polynomial.

    The basis is the distance cubed. If `additive`, it is the Manhattan distance, which makes a sum
    of broken lines, one for each axis: that can follow ripples. One matrix inverse serves all of Y.
    """

    def __init__(
        self, U: Floats, Y: Floats, ridge: float, stretch: Floats, *, additive: bool = False
    ) -> None:
        n, n_axes = U.shape
        self._stretch, self._additive = stretch, additive
        self._centres = np.ascontiguousarray((U * stretch).T)
        self._has_squares = not additive and n > 2 * n_axes + 1
        basis = self._basis(U)
        system = np.zeros((basis.shape[1],) * 2)
        system[:n], system[n:, :n] = basis, basis[:, n:].T
        ridge *= np.abs(basis[:, :n]).mean() or 1.0
        system[np.diag_indices_from(system)] = np.repeat(
            [ridge, -_TAIL_RIDGE], [n, len(system) - n]
        )
        inverse = np.linalg.inv(system)
        self._weights = inverse[:, :n] @ Y
        # Each row's prediction from all the others (Rippa, 1999).
        self.left_out = Y - self._weights[:n] / inverse.diagonal()[:n, None]

    def __call__(self, U: Floats) -> Floats:
        return self._basis(U) @ self._weights

    def _basis(self, U: Floats) -> Floats:
        r = distances(U * self._stretch, self._centres, self._additive)
        tail = [np.ones((len(U), 1)), U, U * U][: 2 + self._has_squares]
        return np.hstack((-r if self._additive else r * r * r, *tail))

    def steepness(self, U: Floats) -> Floats:
        """Return the mean squared slope at these points, by axis and column."""
        here, steps = self(U), 1e-3 * np.eye(U.shape[1])
        return np.array([1e6 * ((self(U + step) - here) ** 2).mean(axis=0) for step in steps])


class BestFit:
    """Interpolates each finite column of Y at distinct points U, by its best leave-one-out fit.

    `doubt` is each column's error over that of the nearest neighbour's value. Errors are in ranks,
    so that a long tail does not decide them.
    """

    def __init__(self, U: Floats, Y: Floats) -> None:
        self._low = Y.min(axis=0)
        units, ranges = np.median(Y, axis=0) - self._low, np.ptp(Y, axis=0)
        self._units = np.maximum(np.where(units > 0, units, ranges), ranges / _FURTHEST) + 1e-300
        Z = (Y - self._low) / self._units
        both, even = np.hstack((Z, np.arcsinh(2 * Z))), np.ones(U.shape[1])

        plain = Interpolant(U, both, _EXACT, even)
        errors = _errors(_unwarp(plain.left_out), Z)
        better = errors.reshape(2, -1).argmin(axis=0) * Z.shape[1] + np.arange(Z.shape[1])
        self._fits = [
            plain,
            Interpolant(U, both, _NEARLY_EXACT, _stretch(plain.steepness(U[-_LATEST:])[:, better])),
            Interpolant(U, both, _SMOOTHED, even, additive=True),
        ]
        others = [_errors(_unwarp(fit.left_out), Z) for fit in self._fits[1:]]
        errors = np.reshape([errors, *others], (-1, Z.shape[1]))
        self._fit_of, is_warped = np.divmod(errors.argmin(axis=0), 2)
        self._places = is_warped * Z.shape[1] + np.arange(Z.shape[1])

        apart = distances(U, np.ascontiguousarray(U.T), False) + np.diag(np.full(len(U), np.inf))
        self.doubt: Floats = errors.min(axis=0) / (_errors(Z[apart.argmin(axis=1)], Z) + 1e-9)

    def __call__(self, U: Floats) -> Floats:
        Z = np.empty((len(U), len(self._low)))
        for fit in np.unique(self._fit_of):
            own = self._fit_of == fit
            Z[:, own] = _unwarp(self._fits[fit](U))[:, self._places[own]]
        with np.errstate(over="ignore"):  # An overflow counts as a failure.
            Y: Floats = Z * self._units + self._low
        return Y


def _unwarp(both: Floats) -> Floats:
    """Undo the nearly logarithmic scale on which the second half of the columns are fitted."""
    plain, warped = np.hsplit(both, 2)
    return np.hstack((plain, np.sinh(warped.clip(-100, 100)) / 2))


def _errors(predicted: Floats, Z: Floats) -> Floats:
    """Return each predicted column's mean error in rank. Several blocks may each predict Z."""
    errors = np.empty(predicted.shape[1])
    for k, column in enumerate(Z.T):
        values, counts = np.unique(column, return_counts=True)
        ranks, own = (np.cumsum(counts) - counts / 2) / len(Z), slice(k, None, Z.shape[1])
        gaps = np.interp(predicted[:, own].T, values, ranks) - np.interp(column, values, ranks)
        errors[own] = np.abs(gaps).mean(axis=1)
    return errors


def _stretch(steepness: Floats) -> Floats:
    """Return a scale factor for each input axis, larger where the fitted values are steeper."""
    shares = (steepness / (steepness.mean(axis=0) + 1e-300)).mean(axis=1) + _LEAST_STEEPNESS
    stretch: Floats = np.sqrt(shares / shares.mean())
    return stretch


class Cube:
    """Maps designs to the surrogate's inputs: ranges to [-0.5, 0.5], and choices one-hot."""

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


class Surrogate:
    """Predicts F and G of any design, or NaN where the nearest evaluated design failed."""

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
            (BestFit(U[rows], Y[rows].clip(-_LARGEST, _LARGEST)), rows) for Y, rows in parts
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
    """Mark the rows that have no failure, and no penalty that stands for one."""
    is_usable = np.asarray(np.isfinite(Y).all(axis=1))
    for column in Y.T.clip(-_LARGEST, _LARGEST):
        values = np.unique(column[is_usable])
        low = values[values <= values[:1].sum() / 2 + values[-1:].sum() / 2]
        if len(low) >= _FEWEST and values[-1] - low[0] > _CLIFF * (low[-1] - low[0]):
            is_usable &= column <= low[-1]
    return is_usable
