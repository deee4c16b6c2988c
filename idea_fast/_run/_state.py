"""Where a run stands. With its settings, this is all that the rest of the run depends on."""

from typing import NamedTuple

import numpy as np

from idea_kernels._runtime import Floats, Ints
from idea_kernels._selection import Memory

from ._archive import Archive
from ._ledger import Seen
from ._settings import Settings
from ._variants import VARIANTS


class Colony(NamedTuple):
    """Members, and what their selection and their mating have learned."""

    X: Floats
    F: Floats  # as minimised
    G: Floats  # the constraints' own values, which their limits turn into violations
    mates: Ints
    memory: Memory
    tally: Floats  # [kind of child, bred or survived], fading

    @classmethod
    def blank(cls, n_var: int, n_obj: int, n_constr: int, variant: str) -> "Colony":
        X, F, G = (np.empty((0, n)) for n in (n_var, n_obj, n_constr))
        return cls(
            X, F, G, np.empty(0, np.int64), VARIANTS[variant].memory.blank(n_obj), np.zeros((2, 2))
        )


class Scouts(NamedTuple):
    """A second colony, which ignores the constraints, and when it last advanced."""

    colony: Colony
    centre: Floats  # its mean objective values then
    advanced_at: float  # as a share of the budget

    @classmethod
    def blank(cls, n_var: int, n_obj: int, n_constr: int, variant: str) -> "Scouts":
        return cls(Colony.blank(n_var, n_obj, n_constr, variant), np.full(n_obj, np.inf), 0.0)


class State(NamedTuple):
    """Never changed, only replaced whole: an interrupt cannot leave it half-made."""

    population: Colony
    scouts: Scouts  # empty unless `plus` has constraints to cross
    seen: Seen  # empty unless repeats are avoided
    archive: Archive  # empty unless one is kept
    n_gen: int = 0
    n_eval: int = 0
    n_failed: int = 0
    elapsed: float = 0.0
    progress: float = 0.0  # the share used of the budget that is nearest its end

    @classmethod
    def blank(cls, settings: Settings) -> "State":
        sizes = len(settings.xl), settings.n_obj, settings.n_constr, settings.variant
        seen = Seen(np.empty(0, np.int64), np.empty((0, settings.n_obj + settings.n_constr)))
        nobody = Colony.blank(*sizes)
        return cls(nobody, Scouts.blank(*sizes), seen, Archive(nobody.X, nobody.F, nobody.G))

    @property
    def spent(self) -> tuple[int, int, float]:
        """Of each of the `BUDGETS`."""
        return self.n_gen, self.n_eval, self.elapsed


class Brood(NamedTuple):
    """The rows of one generation."""

    X: Floats
    kinds: Ints  # of child: NEAR or FAR, plus `BY_SCOUTS` if they bred it; or NOBODY


BY_SCOUTS = 2
