"""What a run returns, and help in choosing from it."""

from ._history import N_SCALARS, History, history_from
from ._pick import pick
from ._read_csv import ENCODING, read_as, read_csv, read_designs, read_table
from ._result import Failures, Population, Result, population_of
from ._standing import FRONT, STANDINGS, standings, tally

__all__ = [
    "ENCODING",
    "FRONT",
    "N_SCALARS",
    "STANDINGS",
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
    "read_table",
    "standings",
    "tally",
]
