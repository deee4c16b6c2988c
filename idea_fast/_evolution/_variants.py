"""What sets the variants apart."""

from collections.abc import Callable
from typing import Any, NamedTuple

from idea_kernels._breeding import Crossover, tallied
from idea_kernels._runtime import Floats, Ints
from idea_kernels._selection import (
    Goal,
    Memory,
    Moment,
    Outcome,
    PaperMemory,
    PlusMemory,
    select_paper,
    select_plus,
)

from .._analysis import enriched_lattice, lattice

_LEAST_MOVED, _MOST_MOVED = 0.05, 0.8  # so that both kinds of child go on being tried
_MOVED_WORTH = 0.6  # of such a child's survival: too many of them draw the population together
_REMEMBERED = 0.9  # of the tally, from one generation to the next


class Variant(NamedTuple):
    select: Callable[[Floats, Goal, Any, Moment], Outcome]
    memory: type[Memory]  # the kind that `select` takes
    reference_points: Callable[[int, int], Floats]
    crossover: Crossover = Crossover()
    moves: bool = False
    has_scouts: bool = False
    recalls_sparingly: bool = False

    def moved_share(self, tally: Floats) -> float:
        """Of the children. It follows which kind survives."""
        if not self.moves:
            return 0.0
        crossed, moved = ((survived + 0.1) / (bred + 0.1) for bred, survived in tally.tolist())
        share: float = 1 / (1 + (crossed / (_MOVED_WORTH * moved)) ** 2)
        return min(max(share, _LEAST_MOVED), _MOST_MOVED)

    def tallied(
        self, tally: Floats, kinds: Ints, survivors: Ints, first_child: int, share: float = 1.0
    ) -> Floats:
        """After this share of a generation."""
        if not self.moves:
            return tally
        return tallied(tally, kinds, survivors, first_child, _REMEMBERED**share)


VARIANTS = {
    "paper": Variant(select_paper, PaperMemory, lattice),
    "plus": Variant(
        select_plus,
        PlusMemory,
        enriched_lattice,
        Crossover(gentle=1, exchange=0.5, jump=0.8),
        moves=True,
        has_scouts=True,
        recalls_sparingly=True,
    ),
}
