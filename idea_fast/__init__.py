"""IDEA, the many-objective optimiser of Xia et al. (2023), on compiled parallel kernels."""

from ._analysis import hypervolume, igd, igd_plus, reference_points
from ._evolution import select
from ._moved import answer_to_old_names as _answer_to_old_names
from ._problems import Choice, Integer, Problem, Real, get_problem
from ._results import History, Population, Result, pick, read_csv
from ._run import IDEA, minimize
from ._study import Score, Study, reproduce

__version__ = "0.3.0"

__all__ = [
    "IDEA",
    "Choice",
    "History",
    "Integer",
    "Population",
    "Problem",
    "Real",
    "Result",
    "Score",
    "Study",
    "__version__",
    "get_problem",
    "hypervolume",
    "igd",
    "igd_plus",
    "minimize",
    "pick",
    "read_csv",
    "reference_points",
    "reproduce",
    "select",
]

_answer_to_old_names()
