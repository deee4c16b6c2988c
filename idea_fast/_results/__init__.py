"""What a run returns, and help in choosing from it."""

from ._history import N_SCALARS, History, history_from
from ._pick import pick
from ._read_csv import read_csv
from ._result import Population, Result, population_of

__all__ = [
    "N_SCALARS",
    "History",
    "Population",
    "Result",
    "history_from",
    "pick",
    "population_of",
    "read_csv",
]
