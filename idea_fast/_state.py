"""Where a run stands. With its settings, this is all that the rest of the run depends on."""

from typing import NamedTuple

import numpy as np

from idea_kernels._types import Floats, Ints

from ._ledger import Seen
from ._settings import Settings
from ._survival import Memory


class State(NamedTuple):
    """Never changed, only replaced whole: an interrupt cannot leave it half-made."""

    X: Floats
    F: Floats  # as minimised
    G: Floats
    mates: Ints
    memory: Memory
    seen: Seen  # empty unless repeats are avoided
    n_gen: int = 0
    n_eval: int = 0
    n_failed: int = 0
    elapsed: float = 0.0
    progress: float = 0.0  # the share used of the budget that is nearest its end

    @classmethod
    def blank(cls, settings: Settings) -> "State":
        X, F, G = (np.empty((0, n)) for n in (len(settings.xl), settings.n_obj, settings.n_constr))
        nothing = np.empty(0, np.int64)
        seen = Seen(nothing, np.hstack((F, G)))
        return cls(X, F, G, nothing, Memory.blank(settings.n_obj), seen)
