"""How good a front is.

Of a result or a population, the feasible rows count. Tables and records are read by name.
"""

from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from idea_kernels import non_dominated
from idea_kernels._checks import require
from idea_kernels._metrics import hit_rate, log_exact_volume, mean_distance
from idea_kernels._runtime import Floats

from .._support import check
from .._tables import in_order
from ._scored import Scored, scored

Method = Literal["auto", "exact", "approximate"]

# For each number of objectives, the most points whose exact volume is as quick as an estimate.
_EXACT_UP_TO = {2: np.inf, 3: np.inf, 4: np.inf, 5: 50_000, 6: 600, 7: 200, 8: 100}
_ALWAYS_EXACT, _MOST_SUBSETS = 16, 26  # points, by inclusion and exclusion: quickly, and at all
_MOOCORE = 31  # objectives: beyond them it refuses volumes
_PAPER_MARGIN = 1.1  # as in its tables; its text says 1.25


def igd(F: Any, front: Any) -> float:
    """The mean Euclidean distance from each point of `front` to its nearest row of F.

    >>> igd([[0, 1]], front=[[0, 1], [3, 5]])
    2.5
    """
    F, front = _comparable(F, front, None)
    return mean_distance(front, F, worse_only=False)


def igd_plus(F: Any, front: Any, *, maximize: ArrayLike | None = None) -> float:
    """IGD that counts only the objectives in which a row is worse than the point of `front`.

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
    """The volume that the rows of F dominate, up to `ref_point`.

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
    chosen = check.choice("method", method, ("auto", "exact", "approximate"))
    if ref_point is not None and front is None:
        given = scored("F", F, maximize)
        F, ref_point = _minimised(given, given), in_order("ref_point", ref_point, given.names)
        corner = check.shaped("ref_point", ref_point, F.shape[1:])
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

    return float(moocore.hypervolume(F, ref=corner))


def _estimate(corners: Floats) -> float:
    """The volume under the boxes from the origin to `corners`."""
    # moocore's `hv_approx` is 1% off at 15 objectives, and 10% at 25.
    sides = corners.max(axis=0)
    corners = np.maximum(corners / sides, np.finfo(float).tiny)
    share = max(hit_rate(corners, 2_000)[0], 0.005)
    usual, needed = min(1_000_000, 50_000_000 // len(sides)), int(100_000 * (1 - share) / share)
    share, log_whole = hit_rate(corners, max(usual, needed))
    return float(share * np.exp(log_whole + np.log(sides).sum()))


def hypervolume_method(n_points: int, n_obj: int) -> Method:
    """What "auto" means for a set of this size."""
    return "exact" if n_points <= _EXACT_UP_TO.get(n_obj, _ALWAYS_EXACT) else "approximate"


def _minimised(rows: Scored, senses: Scored) -> Floats:
    feasible: Floats = rows.F[rows.violation == 0] * senses.signs
    return feasible


def _comparable(
    F: Any, front: Any, maximize: Any, *, may_be_empty: bool = False
) -> tuple[Floats, Floats]:
    """Both as minimised. Whichever is a result says how."""
    if hasattr(front, "_legend") and not hasattr(F, "_legend"):
        senses = theirs = scored("front", front, maximize)
        ours = scored("F", F, like=senses)
    else:
        senses = ours = scored("F", F, maximize)
        theirs = scored("front", front, like=senses)
    if ours.F.shape[1] != theirs.F.shape[1] or not len(ours.F) or not len(theirs.F):
        raise ValueError(
            f"F and front must each have rows, and the same objectives; "
            f"their shapes are {ours.F.shape} and {theirs.F.shape}"
        )
    F, front = _minimised(ours, senses), _minimised(theirs, senses)
    if not len(front) or not (len(F) or may_be_empty):
        raise ValueError(f"{'F' if len(front) else 'front'} has no feasible row")
    return F, front
