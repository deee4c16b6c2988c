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

NEIGHBOUR_RATE = 0.7  # of mating with the Ir neighbour rather than with anyone, as in PREA

_LEAST_RATE, _MOST_RATE = 0.05, 0.9  # so that both kinds of child go on being tried
_NEAR_WORTH = 0.75  # of such a child's survival: often it only takes its parent's place
_REMEMBERED = 0.9  # of the tally, from one generation to the next


class Variant(NamedTuple):
    select: Callable[[Floats, Goal, Any, Moment], Outcome]
    memory: type[Memory]  # the kind that `select` takes
    reference_points: Callable[[int, int], Floats]
    crossover: Crossover = Crossover()
    learns_to_mate: bool = False
    has_scouts: bool = False
    recalls_sparingly: bool = False

    def neighbour_rate(self, tally: Floats) -> float:
        """It follows which kind of child survives, if the variant learns."""
        if not self.learns_to_mate:
            return NEIGHBOUR_RATE
        (n_near, near_survived), (n_far, far_survived) = tally.tolist()
        near, far = (near_survived + 0.1) / (n_near + 0.1), (far_survived + 0.1) / (n_far + 0.1)
        rate: float = 1 / (1 + (far / (_NEAR_WORTH * near)) ** 4)
        return min(max(rate, _LEAST_RATE), _MOST_RATE)

    def tallied(
        self, tally: Floats, kinds: Ints, survivors: Ints, first_child: int, share: float = 1.0
    ) -> Floats:
        """After this share of a generation."""
        if not self.learns_to_mate:
            return tally
        return tallied(tally, kinds, survivors, first_child, _REMEMBERED**share)


VARIANTS = {
    "paper": Variant(select_paper, PaperMemory, lattice),
    "plus": Variant(
        select_plus,
        PlusMemory,
        enriched_lattice,
        Crossover(gentle=1, exchange=0.45, difference=0.1),
        learns_to_mate=True,
        has_scouts=True,
        recalls_sparingly=True,
    ),
}
