"""One run of the paper's benchmark."""

import functools
from typing import NamedTuple

from idea_kernels._runtime import Floats

from .._analysis import hypervolume, hypervolume_method, igd
from .._problems import get_problem
from .._run import minimize


class Job(NamedTuple):
    problem: str
    n_obj: int
    variant: str
    seed: int


class Run(NamedTuple):
    """A row of a study's runs.csv."""

    problem: str
    n_obj: int
    variant: str
    seed: int
    igd: float
    hv: float
    hv_method: str
    seconds: float
    """Of the optimisation, without the metrics."""


@functools.lru_cache(maxsize=4)
def _front(problem: str, n_obj: int) -> Floats:
    return get_problem(problem, n_obj=n_obj).pareto_front()


def perform(job: Job) -> Run:
    """Run at the paper's settings."""
    result = minimize(get_problem(job.problem, n_obj=job.n_obj), variant=job.variant, seed=job.seed)
    if result.interrupted:
        raise KeyboardInterrupt  # or part of a run would be saved as a whole one
    F, front = result.F, _front(job.problem, job.n_obj)
    scores = igd(F, front), hypervolume(F, front=front), hypervolume_method(*F.shape)
    return Run(*job, *scores, round(result.elapsed, 3))
