"""Environmental selection, as the paper has it (Algorithm 3)."""

from .._basics import count, has_nan, indices, pick_rows
from .._ranking import fittest, mates, rank, rank_dominated
from .._runtime import Floats, linked
from .._search import DEEPEST
from ._association import associate_by_cosine
from ._frame import in_frame, positive_frame, promising_region
from ._irregular import extend, learn_points
from ._scalarising import least_per_owner, pbi
from ._state import Outcome, PaperMemory, Progress, SelectionParams
from ._truncation import refill, truncate

_REGULAR = 0.8  # the share of effective reference points from which a front counts as regular


@linked
def select_paper(
    F: Floats, params: SelectionParams, memory: PaperMemory, progress: Progress
) -> Outcome:
    (n, lattice, with_refill, _), learned = params, memory.points
    if len(learned) and has_nan(learned[0]):  # An objective has begun to vary.
        learned = learned[:0]
    frame = positive_frame(F, memory.ideal)
    ranking = rank(in_frame(F, frame), DEEPEST)

    if count(ranking.non_dominated) <= n:
        rank_dominated(ranking, n - count(ranking.non_dominated))
        selected = fittest(ranking.fitness, n)
    else:
        region = promising_region(frame, ranking, n)
        members, frame, Z = indices(region.members), region.frame, region.Z

        owner = associate_by_cosine(Z, region.members, region.tree.members, lattice)
        theta = 5 * F.shape[1] * progress.share
        scores = pbi(Z, members, lattice.units, owner, theta)
        selected = winners = least_per_owner(scores, members, owner, len(lattice.units))

        irregular = count(winners) < _REGULAR * len(lattice.units)
        if irregular:
            points = in_frame(learned, frame) if len(learned) else lattice.points
            selected = extend(selected, region, points, ranking)
        if count(selected) > n:
            selected = truncate(Z, selected, winners, n)
        if irregular:
            learned = learn_points(pick_rows(F, indices(selected)), frame, n, progress.key)

        if with_refill and count(selected) < n:
            selected = refill(region, selected, ranking.fitness, n)

    return Outcome(indices(selected), mates(ranking, selected), PaperMemory(frame.ideal, learned))
