"""Selection on an irregular front (Algorithm 4)."""

from .._basics import either, indices, mask_of
from .._ranking import Ranking
from .._runtime import Floats, Ints, Mask, parallel_kernel, step
from .._search import indicator, nearest
from ._association import associate_by_minkowski, unit_rows
from ._region import Region
from ._scalarising import extension_distance, least_per_owner


@step
def extend(selected: Mask, region: Region, points: Floats, ranking: Ranking) -> Mask:
    """Add to a selection one candidate for each of the learned `points` that has any."""
    members, Z = indices(region.members), region.Z
    owner = associate_by_minkowski(Z, region.members, region.tree, points)
    scores = extension_distance(Z, members, unit_rows(points), owner)
    nominees = least_per_owner(scores, members, owner, len(points))
    rivals = nearest(ranking.neighbours, nominees, region.members)
    winners = indices(nominees)
    _duel(len(winners), 8 * Z.shape[1], ranking.S, rivals, winners)
    return either(selected, mask_of(winners, len(Z)))


@parallel_kernel
def _duel(start: int, stop: int, S: Floats, rivals: Ints, winners: Ints) -> None:
    """Replace each nominee x in `winners` by its neighbour y, if Ir(y|x) > Ir(x|y)."""
    for i in range(start, stop):
        x, y = winners[i], rivals[winners[i]]
        winners[i] = y if y >= 0 and indicator(S[y], S[x]) > indicator(S[x], S[y]) else x
