"""What a run returns, and help in choosing from it."""

from ._history import N_SCALARS, History, history_from
from ._pick import pick
from ._read_csv import read_as, read_csv, read_designs
from ._result import Failures, Population, Result, population_of

__all__ = [
    "N_SCALARS",
    "Failures",
    "History",
    "Population",
    "Result",
    "history_from",
    "pick",
    "population_of",
    "read_as",
    "read_csv",
    "read_designs",
]
