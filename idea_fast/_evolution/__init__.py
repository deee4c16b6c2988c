"""The search itself: its settings, its state, and the steps from one state to the next."""

from ._breeding import Breeder, are_bits, distinct_designs
from ._generations import Evolution
from ._ledger import marks_of
from ._scouting import Scouting, scouts_share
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
from ._state import BY_SCOUTS, Brood, Colony, State, blank_course, blank_tally
from ._survival import Survival, select
from ._variants import VARIANTS, fertile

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
    "Settings",
    "Settling",
    "State",
    "Survival",
    "are_bits",
    "blank_course",
    "blank_tally",
    "checked_settings",
    "distinct_designs",
    "fertile",
    "marks_of",
    "or_screening",
    "scouts_share",
    "select",
    "usual_size",
]
