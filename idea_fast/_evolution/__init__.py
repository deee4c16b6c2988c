"""The search itself: its settings, its state, and the steps from one state to the next."""

from ._breeding import Breeder, distinct_designs
from ._generations import Evolution
from ._scouting import Scouting, n_by_scouts
from ._settings import (
    BUDGETS,
    DEFAULT_N_GEN,
    NAMES,
    Settings,
    checked_settings,
    or_screening,
    usual_size,
)
from ._settling import Settling
from ._state import BY_SCOUTS, Brood, Colony, Scouts, State
from ._survival import Survival, select
from ._variants import VARIANTS

__all__ = [
    "BUDGETS",
    "BY_SCOUTS",
    "DEFAULT_N_GEN",
    "NAMES",
    "VARIANTS",
    "Breeder",
    "Brood",
    "Colony",
    "Evolution",
    "Scouting",
    "Scouts",
    "Settings",
    "Settling",
    "State",
    "Survival",
    "checked_settings",
    "distinct_designs",
    "n_by_scouts",
    "or_screening",
    "select",
    "usual_size",
]
