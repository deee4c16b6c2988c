"""What sets the variants apart."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from idea_kernels._breeding import Crossover, MatingRates, update_tally
from idea_kernels._runtime import NOBODY, Floats, Ints
from idea_kernels._selection import (
    Memory,
    Outcome,
    PaperMemory,
    PlusMemory,
    Progress,
    SelectionParams,
    select_paper,
    select_plus,
)

from .._analysis import enriched_lattice, lattice

BARREN = NOBODY - 1  # in place of the mate of a member that does not breed. These come last.

_LEAST_LOYALTY, _MOST_LOYALTY = 0.5, 0.9
_LEAST_TRIED, _MOST_MOVED, _MOST_DRIFTED = 0.05, 0.8, 0.5  # shares of the children
_NEAR_WORTH = 0.8  # of such a child's survival: often it only takes its parent's place
_WORTH = 0.6  # of a moved or drifted child's: too many of them draw the population together
_FEW = 3  # objectives. With more, a moved child can survive just by being different
_REMEMBERED = 0.9  # of the tally, from one generation to the next


def _has_barren(mates: Ints) -> bool:
    return bool(len(mates) and mates[-1] == BARREN)


def fertile(mates: Ints) -> Ints:
    """The mates of the members that breed."""
    return mates[mates != BARREN] if _has_barren(mates) else mates


def _share(
    own: Sequence[float],
    other: Sequence[float],
    worth: float,
    power: int,
    least: float,
    most: float,
) -> float:
    """Of two kinds of child, each as the numbers bred and surviving: the share of the first."""
    ratio = (other[1] + 0.1) / (other[0] + 0.1) * (own[0] + 0.1) / (own[1] + 0.1)
    share = 1 / (1 + (ratio / worth) ** power)
    return most if share > most else least if share < least else share


class Variant(NamedTuple):
    select: Callable[[Floats, SelectionParams, Any, Progress], Outcome]
    memory: type[Memory]  # the kind that `select` takes
    reference_points: Callable[[int, int], Floats]
    crossover: Crossover = Crossover()
    learns_odds: bool = False
    has_scouts: bool = False
    hastens_to_feasibility: bool = False
    recalls_sparingly: bool = False
    favours_the_remote: bool = False  # as parents, out of turn

    def odds(self, tally: Floats, n_obj: int, *, on_bits: bool = False) -> MatingRates:
        """They follow which kinds of child survive, if the variant learns them."""
        if not self.learns_odds:
            return MatingRates()
        near, far, moved, drifted, *_ = tally.tolist()
        crossed = near[0] + far[0], near[1] + far[1]
        undrifted = crossed[0] + moved[0], crossed[1] + moved[1]

        drift_odds = [(n_bred - n_kept, n_kept) for n_bred, n_kept in (drifted, undrifted)]
        worth = _WORTH * _FEW / n_obj if n_obj > _FEW else _WORTH
        # Mixing the bits of distant members gives children that are new, but seldom good.
        least_loyalty = _MOST_LOYALTY if on_bits else _LEAST_LOYALTY
        return MatingRates(
            _share(near, far, _NEAR_WORTH, 4, least_loyalty, _MOST_LOYALTY),
            _share(moved, crossed, worth, 2, _LEAST_TRIED, _MOST_MOVED),
            _share(drift_odds[0], drift_odds[1], _WORTH, 2, _LEAST_TRIED, _MOST_DRIFTED),
        )

    def crossing(self, mates: Ints) -> Crossover:
        """While only a few members breed, their children leap, or they would soon be all alike."""
        return self.crossover._replace(leap=1) if _has_barren(mates) else self.crossover

    def update_tally(
        self, tally: Floats, kinds: Ints, survivors: Ints, first_child: int, share: float = 1.0
    ) -> Floats:
        """After this share of a generation."""
        if not self.learns_odds:
            return tally
        return update_tally(tally, kinds, survivors, first_child, _REMEMBERED**share)


VARIANTS = {
    "paper": Variant(select_paper, PaperMemory, lattice),
    "plus": Variant(
        select_plus,
        PlusMemory,
        enriched_lattice,
        Crossover(gentle=1, exchange=0.5, jump=0.8),
        learns_odds=True,
        has_scouts=True,
        hastens_to_feasibility=True,
        recalls_sparingly=True,
        favours_the_remote=True,
    ),
}
