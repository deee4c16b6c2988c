"""Users' problems and the built-in ones."""

from ._answers import Answers, Notes, Output, as_notes, as_output
from ._benchmarks import CATALOGUE, Benchmark, get_problem
from ._legend import Design, Legend
from ._limits import Limit, limit_from
from ._matching import match
from ._naming import Constraints, Naming, Objectives, legend_of_values
from ._of_pymoo import as_problem, has_mixed_variables, has_whole_variables, made_finite
from ._options import Options
from ._problem import Problem
from ._reader import Reader
from ._steps import Grid
from ._variables import Choice, Integer, Real, Variable

__all__ = [
    "CATALOGUE",
    "Answers",
    "Benchmark",
    "Choice",
    "Constraints",
    "Design",
    "Grid",
    "Integer",
    "Legend",
    "Limit",
    "Naming",
    "Notes",
    "Objectives",
    "Options",
    "Output",
    "Problem",
    "Reader",
    "Real",
    "Variable",
    "as_notes",
    "as_output",
    "as_problem",
    "get_problem",
    "has_mixed_variables",
    "has_whole_variables",
    "legend_of_values",
    "limit_from",
    "made_finite",
    "match",
]
