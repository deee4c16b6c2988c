"""Selection on an irregular front (Algorithm 4)."""

import numpy as np

from .._ranking import Ranking
from .._runtime import Floats, Ints, indices, kernel, mask_of, pick, step
from .._search import indicator, nearest
from ._association import associate_by_minkowski, unit_rows
from ._region import Candidates
from ._scalarising import extension_distance, least_per_owner


@step
def extend(selected: Ints, candidates: Candidates, points: Floats, ranking: Ranking) -> Ints:
    """Add to a selection one candidate for each of the learned `points` that has any."""
    members, _, Z, order = candidates
    owner = associate_by_minkowski(Z, order, points)
    scores = extension_distance(Z, unit_rows(points), owner)
    nominees = pick(members, least_per_owner(scores, owner, len(points)))
    rivals = nearest(ranking.neighbours, nominees, mask_of(members, len(ranking.S)))
    return _with_winners(selected, members, ranking.S, nominees, rivals)


@kernel
def _with_winners(selected: Ints, members: Ints, S: Floats, nominees: Ints, rivals: Ints) -> Ints:
    """A nominee x gives way to its neighbour y if Ir(y|x) > Ir(x|y)."""
    won = np.zeros(len(S), np.bool_)
    for x in nominees:
        y = rivals[x]
        won[y if y >= 0 and indicator(S[y], S[x]) > indicator(S[x], S[y]) else x] = True
    chosen = mask_of(selected, len(members))
    for i in range(len(members)):
        chosen[i] |= won[members[i]]
    return indices(chosen)
