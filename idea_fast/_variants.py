"""What sets the variants apart."""

from collections.abc import Callable
from typing import NamedTuple

from idea_kernels._plus import select_plus
from idea_kernels._selection import select_paper
from idea_kernels._types import Floats, Ints
from idea_kernels._variation import Crossover, tallied

from ._lattice import enriched_lattice, lattice

NEIGHBOUR_RATE = 0.7  # of mating with the Ir neighbour rather than with anyone, as in PREA

_LEAST_RATE, _MOST_RATE = 0.05, 0.9  # so that both kinds of child go on being tried
_NEAR_WORTH = 0.75  # of such a child's survival: often it only takes its parent's place
_REMEMBERED = 0.9  # of the tally, from one generation to the next


class Variant(NamedTuple):
    select: Callable[..., tuple[Ints, Ints, Floats, Floats]]  # with the arguments of `select_paper`
    reference_points: Callable[[int, int], Floats]
    crossover: Crossover = Crossover()
    learns_to_mate: bool = False
    has_scouts: bool = False

    def neighbour_rate(self, tally: Floats) -> float:
        """It follows which kind of child survives, if the variant learns."""
        if not self.learns_to_mate:
            return NEIGHBOUR_RATE
        near, far = ((survived + 0.1) / (bred + 0.1) for bred, survived in tally.tolist())
        rate: float = 1 / (1 + (far / (_NEAR_WORTH * near)) ** 4)
        return min(max(rate, _LEAST_RATE), _MOST_RATE)

    def tallied(self, tally: Floats, kinds: Ints, survivors: Ints, first_child: int) -> Floats:
        if not self.learns_to_mate:
            return tally
        return tallied(tally, kinds, survivors, first_child, _REMEMBERED)


VARIANTS = {
    "paper": Variant(select_paper, lattice),
    "plus": Variant(
        select_plus,
        enriched_lattice,
        Crossover(gentle=1, exchange=0.45, difference=0.1),
        learns_to_mate=True,
        has_scouts=True,
    ),
}
