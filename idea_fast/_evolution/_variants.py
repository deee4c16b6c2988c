"""What sets the variants apart."""

from collections.abc import Callable
from typing import Any, NamedTuple

from idea_kernels._breeding import Crossover, Odds, tallied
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

_LEAST_LOYALTY, _MOST_LOYALTY = 0.5, 0.9
_LEAST_MOVED, _MOST_MOVED = 0.05, 0.8  # so that every kind of child goes on being tried
_NEAR_WORTH = 0.8  # of such a child's survival: often it only takes its parent's place
_MOVED_WORTH = 0.6  # of such a child's: too many of them draw the population together
_FEW = 3  # objectives. With more, a moved child can survive just by being different
_REMEMBERED = 0.9  # of the tally, from one generation to the next


class Variant(NamedTuple):
    select: Callable[[Floats, Goal, Any, Moment], Outcome]
    memory: type[Memory]  # the kind that `select` takes
    reference_points: Callable[[int, int], Floats]
    crossover: Crossover = Crossover()
    learns_odds: bool = False
    has_scouts: bool = False
    recalls_sparingly: bool = False
    favours_the_remote: bool = False  # as parents, out of turn

    def odds(self, tally: Floats, n_obj: int) -> Odds:
        """They follow which kinds of child survive, if the variant learns them."""
        if not self.learns_odds:
            return Odds()
        counts = *tally.tolist(), (tally[0] + tally[1]).tolist()
        near, far, moved, crossed = ((survived + 0.1) / (bred + 0.1) for bred, survived in counts)
        loyalty = 1 / (1 + (far / (_NEAR_WORTH * near)) ** 4)
        share = 1 / (1 + (crossed / (_MOVED_WORTH * min(_FEW / n_obj, 1) * moved)) ** 2)
        return Odds(
            min(max(loyalty, _LEAST_LOYALTY), _MOST_LOYALTY),
            min(max(share, _LEAST_MOVED), _MOST_MOVED),
        )

    def tallied(
        self, tally: Floats, kinds: Ints, survivors: Ints, first_child: int, share: float = 1.0
    ) -> Floats:
        """After this share of a generation."""
        if not self.learns_odds:
            return tally
        return tallied(tally, kinds, survivors, first_child, _REMEMBERED**share)


VARIANTS = {
    "paper": Variant(select_paper, PaperMemory, lattice),
    "plus": Variant(
        select_plus,
        PlusMemory,
        enriched_lattice,
        Crossover(gentle=1, exchange=0.5, jump=0.8),
        learns_odds=True,
        has_scouts=True,
        recalls_sparingly=True,
        favours_the_remote=True,
    ),
}
