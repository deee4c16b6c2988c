"""Problems of orders, subsets and shares, drawn from a seed, and a reference front for each.

A reference front has the best design for each of many weighted sums: exactly for the knapsacks, and
otherwise by annealing. Those of the reported instances are kept in bench/best_fronts/.
"""

# ruff: noqa: NPY002  (Compiled code has only these generators.)

from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numba import njit, prange
from scipy.optimize import LinearConstraint, milp

import idea_fast as idea
from idea_kernels import non_dominated

FRONTS = Path(__file__).with_name("best_fronts")
REPORTED, TUNED = 1, 101  # the seeds of the instances
N_SUMS = 100
ORDER, SUBSET, SHARES = range(3)


@njit
def tour(route, distances):
    lengths, last = np.zeros(distances.shape[2]), route[-1]
    for city in route:
        for k in range(len(lengths)):
            lengths[k] += distances[last, city, k]
        last = city
    return lengths


@njit
def assignment(places, flows, distances):
    a = b = c = 0.0
    for i in range(len(places)):
        for j in range(i):
            far = distances[places[i], places[j]]
            a, b, c = a + flows[i, j, 0] * far, b + flows[i, j, 1] * far, c + flows[i, j, 2] * far
    return a, b, c


@njit
def flow_shop(jobs, durations, due):
    """The makespan, the total time in the shop, and the total lateness."""
    free, total, late = np.zeros(durations.shape[1]), 0.0, 0.0
    for job in jobs:
        end = 0.0
        for machine in range(len(free)):
            free[machine] = end = max(end, free[machine]) + durations[job, machine]
        total, late = total + end, late + max(end - due[job], 0.0)
    return free[-1], total, late


@njit
def knapsack(packed, profits, masses):
    losses, excess = np.zeros(len(profits)), -masses[-1]
    for k in range(len(losses)):
        loss = 0.0
        for i in range(len(packed)):
            loss -= profits[k, i] * packed[i]
        losses[k] = loss
    for i in range(len(packed)):
        excess += masses[i] * packed[i]
    return losses, excess


@njit
def depots(is_built, distances, costs):
    """The customers' mean and greatest distance from a depot, and the cost of the depots."""
    nearest, cost = np.full(distances.shape[1], np.inf), 0.0
    for site in range(len(is_built)):
        if is_built[site]:
            cost += costs[site]
            for customer in range(len(nearest)):
                nearest[customer] = min(nearest[customer], distances[site, customer])
    return nearest.mean(), nearest.max(), cost


@njit
def portfolio(shares, exposures, own_risks, scores):
    """The risk under five common factors, and each score that is linear, such as the loss."""
    values, a, b, c, d, e = np.zeros(1 + scores.shape[1]), 0.0, 0.0, 0.0, 0.0, 0.0
    for i, share in enumerate(shares):
        row = exposures[i]
        a, b, c = a + share * row[0], b + share * row[1], c + share * row[2]
        d, e = d + share * row[3], e + share * row[4]
        values[0] += (share * own_risks[i]) ** 2
        for k in range(scores.shape[1]):
            values[1 + k] += share * scores[i, k]
    values[0] = np.sqrt(values[0] + a * a + b * b + c * c + d * d + e * e)
    return values


class Instance(NamedTuple):
    model: Any
    data: tuple
    kind: int
    n: int
    n_obj: int
    size: int | None = None  # of a subset, or the most shares

    @property
    def is_constrained(self):
        return self.model is knapsack

    def variable(self):
        if self.kind == ORDER:
            return idea.Permutation(self.n)
        if self.kind == SUBSET:
            return idea.Subset(self.n, size=self.size)
        return idea.Weights(self.n, most=self.size)

    def problem(self):
        return idea.Problem.from_variables(
            by_name(self.model),
            {"x": self.variable()},
            objectives=[f"f{k}" for k in range(self.n_obj)],
            constraints=["excess"] * self.is_constrained,
            args=self.data,
        )


@cache
def by_name(model):
    return njit(lambda design, *data: model(design.x, *data))


def between(points, others):
    return np.linalg.norm(points[:, None] - others, axis=-1)


def draw_tour(rng, n, m):
    cities = rng.random((n, m, 2))
    return Instance(tour, (between(cities, cities),), ORDER, n, m)


def draw_assignment(rng, n):
    sites, flows = rng.random((n, 2)), rng.random((n, n, 3)) ** 4
    return Instance(assignment, (flows, between(sites, sites)), ORDER, n, 3)


def draw_flow_shop(rng, n):
    durations, due = rng.uniform(1, 99, (n, 10)), rng.uniform(500, 500 + 50 * n, n)
    return Instance(flow_shop, (durations, due), ORDER, n, 3)


def draw_knapsack(rng, n, m):
    profits, masses = rng.uniform(10, 100, (m, n)), rng.uniform(10, 100, n)
    return Instance(knapsack, (profits, np.append(masses, masses.sum() / 2)), SUBSET, n, m)


def draw_depots(rng, n):
    distances = between(rng.random((n, 2)), rng.random((100, 2)))
    return Instance(depots, (distances, rng.uniform(1, 5, n)), SUBSET, n, 3, 10)


def draw_portfolio(rng, n, m, most=None):
    exposures = rng.normal([0.1, 0, 0, 0, 0], 0.05, (n, 5))
    returns = 0.5 * exposures[:, 0] + rng.normal(0, 0.02, n)
    scores = np.column_stack((-returns, rng.random((n, m - 2))))
    return Instance(portfolio, (exposures, rng.uniform(0.1, 0.3, n), scores), SHARES, n, m, most)


DRAWS = {
    "tour-2": lambda rng: draw_tour(rng, 100, 2),
    "tour-4": lambda rng: draw_tour(rng, 100, 4),
    "assignment-3": lambda rng: draw_assignment(rng, 40),
    "flow-shop-3": lambda rng: draw_flow_shop(rng, 50),
    "knapsack-2": lambda rng: draw_knapsack(rng, 400, 2),
    "knapsack-5": lambda rng: draw_knapsack(rng, 400, 5),
    "depots-3": lambda rng: draw_depots(rng, 200),
    "portfolio-3": lambda rng: draw_portfolio(rng, 100, 3),
    "portfolio-of-10-2": lambda rng: draw_portfolio(rng, 200, 2, most=10),
}


@cache
def instance(name, seed=REPORTED):
    return DRAWS[name](np.random.default_rng([seed, list(DRAWS).index(name)]))


@njit
def nearby(x, y, kind, size):
    """Make y a random neighbour of x."""
    y[:], i, j = x, np.random.randint(len(x)), np.random.randint(len(x))
    if kind == ORDER:
        low, high, way = min(i, j), max(i, j), np.random.randint(4)
        if way == 0:
            y[low : high + 1] = x[low : high + 1][::-1]
        elif way == 1:
            y[i], y[j] = x[j], x[i]
        elif way == 2:
            y[low:high], y[high] = x[low + 1 : high + 1], x[low]
        else:
            y[low + 1 : high + 1], y[low] = x[low:high], x[high]
        return
    while not x[i]:
        i = np.random.randint(len(x))
    if kind == SUBSET:
        y[i], y[j] = x[j], x[i]
    else:
        is_whole = np.random.random() < 0.2 or (not x[j] and np.count_nonzero(x) >= size)
        part = x[i] * (1.0 if is_whole else np.random.random() ** 3)
        y[i] -= part
        y[j] += part


@njit(parallel=True)
def anneal(model, data, starts, kind, size, weights, n_steps):
    best = np.empty(weights.shape)
    for k in prange(len(weights)):
        best[k] = annealed(model, data, starts[k].copy(), kind, size, weights[k], n_steps, k)
    return best


@njit
def annealed(model, data, x, kind, size, weights, n_steps, seed):
    np.random.seed(seed)
    y, best, held, least = x.copy(), np.empty(len(weights)), np.inf, np.inf
    heat, cooling = 0.02, (1e-4 if kind == SHARES else 0.02) ** (1 / n_steps)
    for _ in range(n_steps):
        nearby(x, y, kind, size)
        values, total, heat = model(y, *data), 0.0, heat * cooling
        for k in range(len(weights)):
            total += weights[k] * values[k]
        if total < held - heat * np.log(1 - np.random.random()) * 10 / len(x):
            x, y, held = y, x, total
        if total < least:
            least = total
            for k in range(len(weights)):
                best[k] = values[k]
    return best


def best_for_sums(case, weights):
    if case.is_constrained:
        profits, masses = case.data
        limit = LinearConstraint(masses[:-1], ub=masses[-1])
        options = {"integrality": 1, "bounds": (0, 1), "constraints": limit}
        return np.array([-profits @ milp(-w @ profits, **options).x.round() for w in weights])
    starts = np.random.default_rng(0).random((len(weights), case.n)).argsort(axis=1)
    size, n_steps = case.size or case.n, 2_000_000 if case.model is tour else 400_000
    if case.kind != ORDER:
        starts = starts < size if case.kind == SUBSET else (starts < size) / size
    return anneal(case.model, case.data, starts, case.kind, size, weights, n_steps)


@cache
def reference_front(name, seed=REPORTED):
    folder = FRONTS if seed == REPORTED else FRONTS.parent.parent / ".benchmarks"
    if not (path := folder / f"{name}-{seed}.csv").exists():
        case = instance(name, seed)
        ends = np.eye(case.n_obj)
        for _ in range(2):  # The first round finds the units in which the second anneals.
            ends = best_for_sums(case, np.eye(case.n_obj) / np.ptp(ends, axis=0))
        weights = idea.reference_points(case.n_obj, N_SUMS).clip(1e-3) / np.ptp(ends, axis=0)
        F = np.unique(best_for_sums(case, weights), axis=0)
        folder.mkdir(exist_ok=True)
        np.savetxt(path, F[non_dominated(F)], "%.8g", ",")
    return np.loadtxt(path, delimiter=",")


def score(F, name, seed=REPORTED):
    """IGD+, in units of the reference front's ranges."""
    front = reference_front(name, seed)
    return idea.igd_plus(F / np.ptp(front, axis=0), front / np.ptp(front, axis=0))
