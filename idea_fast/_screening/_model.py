"""What the evaluations so far predict of other designs, and how well.

Each column is fitted in several ways, and keeps the one that best predicts values left out.
"""

import numpy as np

from idea_kernels._metrics import distances
from idea_kernels._runtime import Floats

_EXACT, _NEARLY_EXACT, _SMOOTHED = 1e-8, 1e-5, 1e-2  # ridges, as shares of the mean basis value
_TAIL_RIDGE = 1e-6  # so that the tail needs no more rows than there are
_LEAST_STEEPNESS = 0.05  # of an axis, as a share of the mean: none is ignored
_LATEST = 20  # rows at which the steepness is taken
_FURTHEST = 1e30  # from a column's least value, in its units


class Interpolant:
    """Radial basis functions with a polynomial tail. One inverse serves all columns.

    The basis is the distance cubed. If `additive`, it is the Manhattan distance, which makes a sum
    of broken lines, one for each axis: that can follow ripples.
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
        """By axis and column, the mean squared slope at these points."""
        here, steps = self(U), 1e-3 * np.eye(U.shape[1])
        return np.array([1e6 * ((self(U + step) - here) ** 2).mean(axis=0) for step in steps])


class Model:
    """Of the finite columns Y, at the distinct points U.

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
        errors = _errors(_unwarped(plain.left_out), Z)
        better = errors.reshape(2, -1).argmin(axis=0) * Z.shape[1] + np.arange(Z.shape[1])
        self._fits = [
            plain,
            Interpolant(U, both, _NEARLY_EXACT, _stretch(plain.steepness(U[-_LATEST:])[:, better])),
            Interpolant(U, both, _SMOOTHED, even, additive=True),
        ]
        others = [_errors(_unwarped(fit.left_out), Z) for fit in self._fits[1:]]
        errors = np.reshape([errors, *others], (-1, Z.shape[1]))
        self._fit_of, is_warped = np.divmod(errors.argmin(axis=0), 2)
        self._places = is_warped * Z.shape[1] + np.arange(Z.shape[1])

        apart = distances(U, np.ascontiguousarray(U.T), False) + np.diag(np.full(len(U), np.inf))
        self.doubt: Floats = errors.min(axis=0) / (_errors(Z[apart.argmin(axis=1)], Z) + 1e-9)

    def __call__(self, U: Floats) -> Floats:
        Z = np.empty((len(U), len(self._low)))
        for fit in np.unique(self._fit_of):
            own = self._fit_of == fit
            Z[:, own] = _unwarped(self._fits[fit](U))[:, self._places[own]]
        with np.errstate(over="ignore"):  # which counts as a failure
            Y: Floats = Z * self._units + self._low
        return Y


def _unwarped(both: Floats) -> Floats:
    """The second half of the columns are fitted on a nearly logarithmic scale."""
    plain, warped = np.hsplit(both, 2)
    return np.hstack((plain, np.sinh(warped.clip(-100, 100)) / 2))


def _errors(predicted: Floats, Z: Floats) -> Floats:
    """For each column, the mean error in rank. The columns of Z may be predicted several times."""
    errors = np.empty(predicted.shape[1])
    for k, column in enumerate(Z.T):
        values, counts = np.unique(column, return_counts=True)
        ranks, own = (np.cumsum(counts) - counts / 2) / len(Z), slice(k, None, Z.shape[1])
        gaps = np.interp(predicted[:, own].T, values, ranks) - np.interp(column, values, ranks)
        errors[own] = np.abs(gaps).mean(axis=1)
    return errors


def _stretch(steepness: Floats) -> Floats:
    """A distance counts for more along an axis on which the columns change more."""
    shares = (steepness / (steepness.mean(axis=0) + 1e-300)).mean(axis=1) + _LEAST_STEEPNESS
    stretch: Floats = np.sqrt(shares / shares.mean())
    return stretch
