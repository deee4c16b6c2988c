"""A run: its settings, its state, the generation that advances it, and how it is stored."""

from ._breeding import distinct_designs
from ._minimize import minimize
from ._optimiser import IDEA
from ._scouting import Scouting, n_by_scouts
from ._settings import DEFAULT_N_GEN
from ._snapshot import flat, memory_of_format_1, nested
from ._state import BY_SCOUTS, Brood, Scouts
from ._survival import Survival, select
from ._variants import VARIANTS

__all__ = [
    "BY_SCOUTS",
    "DEFAULT_N_GEN",
    "IDEA",
    "VARIANTS",
    "Brood",
    "Scouting",
    "Scouts",
    "Survival",
    "distinct_designs",
    "flat",
    "memory_of_format_1",
    "minimize",
    "n_by_scouts",
    "nested",
    "select",
]
