"""Users' problems and the built-in ones, and their evaluation on executors."""

from ._benchmarks import CATALOGUE, Benchmark, get_problem
from ._executors import Workers, evaluating
from ._legend import Design, Legend
from ._naming import Naming, Objectives
from ._problem import Problem, as_problem, has_mixed_variables, has_whole_variables
from ._variables import Choice, Integer, Real, Variable

__all__ = [
    "CATALOGUE",
    "Benchmark",
    "Choice",
    "Design",
    "Integer",
    "Legend",
    "Naming",
    "Objectives",
    "Problem",
    "Real",
    "Variable",
    "Workers",
    "as_problem",
    "evaluating",
    "get_problem",
    "has_mixed_variables",
    "has_whole_variables",
]
