"""Each kernel as one would first write it in Numba: a parallel loop over all pairs."""

import numpy as np
from numba import njit, prange

IR, EUCLIDEAN, MINKOWSKI = range(3)


@njit(inline="always")
def distance(measure, x, y):
    total = 0.0
    if measure == IR:
        for k in range(len(x)):
            total = max(total, y[k] / x[k])
        if total > 1:
            return total - 1
        for k in range(len(x)):
            total = max(total, x[k] / y[k])
        return 1 - total
    for k in range(len(x)):
        gap = abs(x[k] - y[k])
        total += gap * gap if measure == EUCLIDEAN else gap ** (1 / len(x))
    return total


@njit(parallel=True, error_model="numpy")
def nearest(measure, points, queries, targets, present, within):
    found, values = np.empty(len(queries), np.int64), np.empty(len(queries))
    for row in prange(len(queries)):
        i, best, least = queries[row], -1, np.inf
        x = points[i]
        for j in range(len(targets)):
            if present[j] and not (within and i == j):
                value = distance(measure, x, targets[j])
                if value < least:
                    best, least = j, value
        found[row], values[row] = best, least
    return found, values


def ir_fitness(S):
    return nearest(IR, S, np.arange(len(S)), S, np.ones(len(S), bool), True)[1]


def associate(measure, Z, targets):
    return nearest(measure, Z, np.arange(len(Z)), targets, np.ones(len(targets), bool), False)[0]


def thin(measure, points, n, pinned=(), merit=None):
    present = np.ones(len(points), bool)
    removable = ~np.isin(np.arange(len(points)), pinned)
    found, values = np.full(len(points), -1), np.full(len(points), np.inf)
    stale = np.flatnonzero(removable)
    for _ in range(len(points) - n):
        found[stale], values[stale] = nearest(measure, points, stale, points, present, True)
        i = values.argmin()
        j = found[i]
        loser = j if merit is not None and removable[j] and merit[j] < merit[i] else i
        present[loser], values[loser] = False, np.inf
        stale = np.flatnonzero((found == loser) & present)
    return np.flatnonzero(present)


@njit(parallel=True)
def pbi(Z, units, owner, theta):
    scores = np.empty(len(Z))
    for i in prange(len(Z)):
        along = (Z[i] * units[owner[i]]).sum()
        scores[i] = along + theta * np.sqrt(((Z[i] - along * units[owner[i]]) ** 2).sum())
    return scores


@njit(parallel=True)
def extension_distance(Z, units, owner):
    scores = np.empty(len(Z))
    for i in prange(len(Z)):
        across = Z[i] - (Z[i] * units[owner[i]]).sum() * units[owner[i]]
        scores[i] = np.sqrt((across**2).sum()) - np.sqrt(((Z[i] - Z[i].mean()) ** 2).sum())
    return scores


@njit(parallel=True)
def vary(X, parents):
    """On the unit box, with Numba's own generator, so its children are not the kernel's."""
    children = X[parents[:, 0]]
    for i in prange(len(parents)):
        for k in range(X.shape[1]):
            x, other = children[i, k], X[parents[i, 1], k]
            if np.random.random() < 0.5:
                u, sign = np.random.random(), np.sign(np.random.random() - 0.5)
                beta = sign * (2 * u if u <= 0.5 else 1 / (2 - 2 * u)) ** (1 / 21)
                x = min(max((x + other) / 2 + beta * (x - other) / 2, 0), 1)
            u = np.random.random() * X.shape[1]
            if u < 0.5:
                x += (2 * u + (1 - 2 * u) * (1 - x) ** 21) ** (1 / 21) - 1
            elif u < 1:
                x += 1 - (2 - 2 * u + (2 * u - 1) * x**21) ** (1 / 21)
            children[i, k] = x
    return children
