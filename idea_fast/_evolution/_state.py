"""Where a run stands. With its settings, this is all that the rest of the run depends on."""

from typing import NamedTuple

import numpy as np

from idea_kernels._breeding import KINDS
from idea_kernels._runtime import Floats, Ints
from idea_kernels._selection import Memory, Outcome

from .._results import N_SCALARS
from .._screening import Evaluated
from ._archive import Archive
from ._ledger import Seen
from ._remarks import Failures, Outputs, Texts
from ._settings import Settings
from ._settling import Settling
from ._variants import VARIANTS


class Stride(NamedTuple):
    """How much of a generation is told at once."""

    share: float = 1.0
    closes: bool = True


WHOLE = Stride()


def blank_tally() -> Floats:
    """After the kinds come the rows `BY_SCOUTS` and `NOBODY`."""
    return np.zeros((KINDS + 2, 2))


def blank_course(n_var: int) -> Floats:
    return np.vstack((np.full(n_var, np.nan), np.zeros(n_var)))


class Colony(NamedTuple):
    """Members, and what their selection and their breeding have learned."""

    X: Floats
    F: Floats  # as minimised
    G: Floats  # the constraints' own values, which their limits turn into violations
    mates: Ints  # each one's neighbour, or NOBODY, or `BARREN`
    memory: Memory
    tally: Floats  # [kind of child, bred or survived], fading
    course: Floats  # the centre of X and its drift, with steps counted

    @classmethod
    def blank(cls, n_var: int, n_obj: int, n_constr: int, variant: str) -> "Colony":
        X, F, G = (np.empty((0, n)) for n in (n_var, n_obj, n_constr))
        memory = VARIANTS[variant].memory.blank(n_obj)
        return cls(X, F, G, np.empty(0, np.int64), memory, blank_tally(), blank_course(n_var))

    def followed_by(
        self,
        rows: tuple[Floats, Floats, Floats],
        outcome: Outcome,
        tally: Floats,
        course: Floats,
        stride: Stride,
    ) -> "Colony":
        """What a selection learns is paced by generations, however often it is made."""
        _, mates, memory = outcome
        memory = memory if stride.closes else self.memory._replace(ideal=memory.ideal)
        return Colony(*rows, mates, memory, tally, course)


class State(NamedTuple):
    """Never changed, only replaced whole: an interrupt cannot leave it half-made."""

    population: Colony
    scouts: Colony  # empty unless `plus` has constraints to cross
    seen: Seen  # empty unless repeats are avoided
    archive: Archive  # empty unless one is kept
    failures: Failures
    outputs: Outputs  # empty unless the problem names some
    recent: Evaluated  # empty without `screen`
    history: Floats  # a record for each generation, and one for any that is open
    settling: Settling  # idle without `tol`
    n_gen: int = 0  # that have closed
    n_eval: int = 0
    n_failed: int = 0
    elapsed: float = 0.0
    progress: float = 0.0  # the share used of the budget that is nearest its end
    n_open: int = 0  # evaluations told of a generation that has yet to close
    n_known: int = 0  # designs that came with their values, and had not failed

    @classmethod
    def blank(cls, settings: Settings) -> "State":
        n_var, n_obj, n_constr = len(settings.xl), settings.n_obj, settings.n_constr
        nobody = Colony.blank(n_var, n_obj, n_constr, settings.variant)
        return cls(
            nobody,
            nobody,
            Seen(nobody.mates, np.empty((0, n_obj + n_constr))),
            Archive(nobody.X, nobody.F, nobody.G),
            Failures(nobody.X, Texts.blank()),
            Outputs(nobody.mates, Texts.blank()),
            Evaluated(nobody.X, nobody.F, nobody.G),
            np.empty((0, N_SCALARS + 2 * n_obj)),
            Settling(nobody.F),
        )

    @property
    def has_parents(self) -> bool:
        """Whether any design has come through without failing."""
        return self.n_eval + self.n_known > self.n_failed

    @property
    def spent(self) -> tuple[int, int, float]:
        """Of each of the `BUDGETS`."""
        return self.n_gen, self.n_eval, self.elapsed


class Brood(NamedTuple):
    """Rows to evaluate."""

    X: Floats
    kinds: Ints  # of child, plus `BY_SCOUTS` if they bred it; or NOBODY


BY_SCOUTS = KINDS
