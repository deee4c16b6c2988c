"""Users' problems and the built-in ones, and their evaluation on executors."""

from ._benchmarks import CATALOGUE, Benchmark, get_problem
from ._executors import Workers, evaluating
from ._problem import Problem, as_problem, has_mixed_variables, has_whole_variables

__all__ = [
    "CATALOGUE",
    "Benchmark",
    "Problem",
    "Workers",
    "as_problem",
    "evaluating",
    "get_problem",
    "has_mixed_variables",
    "has_whole_variables",
]
