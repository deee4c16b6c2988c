"""Scoring a front, and picking a few designs from it.

Of a result or a population, the feasible rows count. Tables and records are read by name.
"""

import pickle
import subprocess
import sys
from collections.abc import Mapping, Sequence
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from idea_kernels import non_dominated
from idea_kernels._checks import as_points, require
from idea_kernels._metrics import hit_rate, log_exact_volume, mean_distance
from idea_kernels._runtime import Floats, Ints, Mask
from idea_kernels._selection import pool_of

from ._core.result import Population, Result, Table
from ._core.shortlist import WAYS, shortlist
from ._support import checks
from ._support.tables import columns_in_order, columns_of, fields_of, in_order

Method = Literal["auto", "exact", "approximate"]

# For each number of objectives, the most points whose exact volume is as quick as an estimate.
_EXACT_UP_TO = {2: np.inf, 3: np.inf, 4: np.inf, 5: 50_000, 6: 600, 7: 200, 8: 100}
_ALWAYS_EXACT, _MOST_SUBSETS = 16, 26  # points, by inclusion and exclusion: quickly, and at all
_MOOCORE = 31  # objectives: beyond them it refuses volumes
_QUICK_UP_TO = _EXACT_UP_TO | {1: np.inf, 4: 50_000, 5: 8_000, 9: 60, 10: 40}  # in under a second
_ASK_MOOCORE = """
import pickle, sys
sys.path[:] = pickle.load(sys.stdin.buffer)
F, corner = pickle.load(sys.stdin.buffer)
import moocore
print(float(moocore.hypervolume(F, ref=corner)))
"""
_PAPER_MARGIN = 1.1  # Its tables have this, though its text says 1.25.


class Values(NamedTuple):
    """Objective values, with their constraints, senses and names."""

    F: Floats  # in the user's signs
    G: Floats
    maximize: Mask
    names: Sequence[str] | None

    @property
    def signs(self) -> Floats:
        return np.where(self.maximize, -1.0, 1.0)

    @property
    def violation(self) -> Floats:
        return pool_of(self.F, self.G).violation


def read_values(
    name: str, rows: Any, maximize: Any = None, *, like: Values | None = None, finite: bool = True
) -> Values:
    """Read objectives from a result, population, table or array, by `like`'s names if any."""
    names, G = like and like.names, None
    if isinstance(rows, Table):
        schema, G, finite = rows._schema(), rows.G, False
        maximize = schema.maximize if maximize is None and not like else maximize
        rows = dict(zip(schema.objectives, np.transpose(rows.F), strict=True))
    first = fields_of(rows[0]) if isinstance(rows, list | tuple) and rows else None
    names = names or ((own := columns_of(rows) or first) and own.names) or None
    variables = getattr(rows, "attrs", {}).get("variables")  # `to_pandas` has noted them.
    if variables and set(variables) < set(names or ()):
        raise ValueError(
            f"{name} has the variables too, which would count as objectives: "
            f"give the result itself, or only the objectives' columns"
        )
    F = as_points(name, columns_in_order(name, rows, names), finite=finite)
    G = np.empty((len(F), 0)) if G is None else checks.shaped("G", G, (len(F), *np.shape(G)[1:]))
    maximize = in_order("maximize", maximize, names)
    return Values(F, G, checks.flags("maximize", maximize, F.shape[1], "objective"), names)


def igd(F: Any, front: Any) -> float:
    """Return the mean Euclidean distance from each point of `front` to its nearest row.

    >>> igd([[0, 1]], front=[[0, 1], [3, 5]])
    2.5
    """
    F, front = _comparable(F, front, None)
    return mean_distance(front, F, worse_only=False)


def igd_plus(F: Any, front: Any, *, maximize: ArrayLike | None = None) -> float:
    """Return IGD over just the objectives in which a row is worse than the point of `front`.

    >>> igd_plus([[0, 1]], front=[[0, 1], [1, 0]])
    0.5
    """
    F, front = _comparable(F, front, maximize)
    return mean_distance(front, F, worse_only=True)


def hypervolume(
    F: Any,
    *,
    ref_point: Any = None,
    front: Any = None,
    maximize: ArrayLike | None = None,
    method: Method = "auto",
) -> float:
    """Return the volume that the rows of F dominate, up to `ref_point`.

    `maximize` has a boolean for each objective, and a result brings its own. `ref_point` is in the
    same signs as F.

    Given the true `front` instead, it is normalised as in the paper's tables: with low the least
    of 0, F and the front, F maps to (F - low) / (1.1 * (the front's maximum - low)), and the
    reference point is all ones.

    The exact volume takes time exponential in the objectives or in the rows, so "auto" uses it only
    where it is as quick. The approximation is deterministic Monte Carlo, with a relative
    standard error of about 0.3% or less.

    >>> hypervolume([[1, 2], [2, 1]], ref_point=[3, 3])
    3.0
    """
    chosen = checks.choice("method", method, ("auto", "exact", "approximate"))
    if ref_point is not None and front is None:
        given = read_values("F", F, maximize)
        F, ref_point = _minimised(given, given), in_order("ref_point", ref_point, given.names)
        corner = checks.shaped("ref_point", ref_point, F.shape[1:])
        require("ref_point", corner, np.isfinite(corner), "finite")
        corner *= given.signs
    elif front is not None and ref_point is None:
        F, front = _comparable(F, front, maximize, may_be_empty=True)
        low = np.vstack((F, front)).min(axis=0, initial=0)
        top = front.max(axis=0)
        require("max(front)", top, top > low, "above 0 or above its least, to normalise by")
        F, corner = (F - low) / (_PAPER_MARGIN * (top - low)), np.ones(len(low))
    else:
        raise TypeError("hypervolume needs either ref_point or front, and not both")

    if chosen == "auto":
        F = F[non_dominated(F)] if hypervolume_method(*F.shape) != "exact" else F
        chosen = hypervolume_method(*F.shape)
    inside = F[(corner > F).all(axis=1)]
    if len(inside) == 0:
        return 0.0
    return _exact_volume(inside, corner) if chosen == "exact" else _estimate(corner - inside)


def _exact_volume(F: Floats, corner: Floats) -> float:
    m = F.shape[1]
    if m > max(_EXACT_UP_TO) and len(F) > _ALWAYS_EXACT:
        F = np.unique(F[non_dominated(F)], axis=0)
    if m > max(_EXACT_UP_TO) and len(F) <= (_MOST_SUBSETS if m > 12 else _ALWAYS_EXACT):
        return float(np.exp(log_exact_volume(np.log(corner - F))))
    if m > _MOOCORE:
        raise ValueError(
            f"above {_MOOCORE} objectives the exact hypervolume is limited to {_MOST_SUBSETS} "
            f"non-dominated rows, and F has {len(F)}: use method='approximate'"
        )
    import moocore

    quick = _QUICK_UP_TO.get(m, _MOST_SUBSETS)
    if len(F) <= quick or non_dominated(F).sum() <= quick:
        return float(moocore.hypervolume(F, ref=corner))
    # Ctrl-C cannot stop moocore, so a long call has a process of its own.
    question = pickle.dumps(sys.path) + pickle.dumps((F, corner))
    return float(subprocess.check_output([sys.executable, "-c", _ASK_MOOCORE], input=question))


def _estimate(corners: Floats) -> float:
    """Estimate by sampling the volume of the union of the boxes from the origin to `corners`."""
    # moocore's `hv_approx` is 1% off at 15 objectives, and 10% at 25.
    sides = corners.max(axis=0)
    corners = np.maximum(corners / sides, np.finfo(float).tiny)
    share = max(hit_rate(corners, 2_000)[0], 0.005)
    usual, needed = min(1_000_000, 50_000_000 // len(sides)), int(100_000 * (1 - share) / share)
    share, log_whole = hit_rate(corners, max(usual, needed))
    return float(share * np.exp(log_whole + np.log(sides).sum()))


def hypervolume_method(n_points: int, n_obj: int) -> Method:
    """Return the hypervolume method that "auto" chooses for a set of this size."""
    return "exact" if n_points <= _EXACT_UP_TO.get(n_obj, _ALWAYS_EXACT) else "approximate"


def _minimised(rows: Values, senses: Values) -> Floats:
    feasible: Floats = rows.F[rows.violation == 0] * senses.signs
    return feasible


def _comparable(
    F: Any, front: Any, maximize: Any, *, may_be_empty: bool = False
) -> tuple[Floats, Floats]:
    """Return the feasible rows of F and `front`, as minimised. A result supplies the senses."""
    if isinstance(front, Table) and not isinstance(F, Table):
        senses = theirs = read_values("front", front, maximize)
        ours = read_values("F", F, like=senses)
    else:
        senses = ours = read_values("F", F, maximize)
        theirs = read_values("front", front, like=senses)
    if ours.F.shape[1] != theirs.F.shape[1] or not len(ours.F) or not len(theirs.F):
        raise ValueError(
            f"F and front must each have rows, and the same objectives; "
            f"their shapes are {ours.F.shape} and {theirs.F.shape}"
        )
    F, front = _minimised(ours, senses), _minimised(theirs, senses)
    if not len(front) or not (len(F) or may_be_empty):
        raise ValueError(f"{'F' if len(front) else 'front'} has no feasible row")
    return F, front


def pick(
    F: Result | Population | ArrayLike,
    n: int = 1,
    *,
    by: str = "hypervolume",
    maximize: ArrayLike | None = None,
    weights: ArrayLike | Mapping[str, float] | None = None,
) -> Ints:
    """Return the indices of n rows, best first. Nothing is random, and units do not matter.

    Objectives are scaled so that the non-dominated rows span 0 to 1. An outlier, such as a penalty,
    sets no scale. Those rows are picked first, then outliers, then copies and dominated rows, then
    the infeasible by their violation, and failures last.

    Args:
        F: Objective values, or a `Result` or a `Population`, with its senses and constraints.
        n: How many. A single one is always the compromise: on a concave front the largest volume
            belongs to a design at an edge.
        by: "hypervolume" takes in turn the row that adds most, up to 1.1 in each objective.
            "spread" takes rows that stand for the whole front, the largest share of it first.
            "compromise" takes those nearest the ideal point, by their worst weighted objective.
        maximize: A boolean for each objective.
        weights: For a compromise, how much each objective matters: in order, or by name.

    >>> pick([[0, 90], [1, 40], [2, 30], [9, 0]], 2).tolist()
    [2, 1]
    """
    given = read_values("F", F, maximize, finite=False)
    F, violation = given.F * given.signs, given.violation
    if (n := checks.count("n", n)) > len(F):
        raise ValueError(f"n is {n}, but there are only {len(F):,} rows to pick from")
    by = checks.choice("by", by, WAYS)
    if weights is not None and by != "compromise" and n > 1:
        raise ValueError(f'weights are for by="compromise", not for by={by!r}')
    if isinstance(weights, Mapping) and len(weights) > F.shape[1]:
        raise ValueError(f"weights has more names than there are objectives: {list(weights)}")
    weights = _checked_weights(in_order("weights", weights, given.names), F.shape[1])
    if not violation.any():
        return shortlist(F, n, by, weights)
    picked = np.argsort(violation, kind="stable")
    if len(feasible := np.flatnonzero(violation == 0)):
        picked[: min(n, len(feasible))] = feasible[
            shortlist(F[feasible], min(n, len(feasible)), by, weights)
        ]
    return picked[:n]


def _checked_weights(value: ArrayLike | None, n_obj: int) -> Floats:
    if value is None:
        return np.ones(n_obj)
    weights = checks.shaped("weights", value, (n_obj,))
    require("weights", weights, (weights >= 0) & (weights < np.inf), "finite and non-negative")
    if not weights.any():
        raise ValueError("weights are all 0")
    weights /= weights.max()
    return weights
