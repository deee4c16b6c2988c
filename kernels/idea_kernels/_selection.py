"""Environmental selection, as the paper has it (Algorithm 3)."""

from ._arrays import count, pick, pick_rows
from ._association import Rays, associate_by_cosine
from ._frame import in_frame, positive_frame
from ._indicator import fittest, mates, rank, rank_dominated
from ._irregular import extend
from ._jit import lean_when_small
from ._learning import learn_points
from ._packet import DEEPEST
from ._region import promising_region
from ._scalarising import least_per_owner, pbi
from ._truncation import refill, truncate
from ._types import Floats, Ints

_REGULAR = 0.8  # the share of effective reference points from which a front counts as regular


@lean_when_small
def select_paper(
    F: Floats,
    n: int,
    ideal: Floats,
    lattice: Rays,
    learned: Floats,
    progress: float,
    generation: int,
    with_refill: bool,
    key: int,
) -> tuple[Ints, Ints, Floats, Floats]:
    """The rows of F that survive, each one's neighbour among them, and the new ideal and learned.

    `learned` is empty until the first irregular generation. `progress` runs from 0 to 1.
    All variants take these arguments; this one has no use for `generation`.
    """
    frame = positive_frame(F, ideal)
    ranking = rank(in_frame(F, frame), DEEPEST)

    if count(ranking.non_dominated) <= n:
        rank_dominated(ranking)
        survivors = fittest(ranking.fitness, n)
    else:
        candidates = promising_region(F, frame, ranking, n)
        members, frame, Z, order = candidates

        owner = associate_by_cosine(Z, order, lattice)
        theta = 5 * F.shape[1] * progress
        scores = pbi(Z, lattice.units, owner, theta)
        selected = winners = least_per_owner(scores, owner, len(lattice.units))

        irregular = len(winners) < _REGULAR * len(lattice.units)
        if irregular:
            points = in_frame(learned, frame) if len(learned) else lattice.points
            selected = extend(selected, candidates, points, ranking)
        if len(selected) > n:
            selected = truncate(Z, selected, winners, n)
        if irregular:
            learned = learn_points(pick_rows(F, pick(members, selected)), frame, n, key)

        if with_refill and len(selected) < n:
            selected = refill(candidates, selected, ranking.fitness, n)
        survivors = pick(members, selected)

    return survivors, mates(ranking, survivors), frame.ideal, learned
