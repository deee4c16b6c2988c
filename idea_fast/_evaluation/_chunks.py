"""What a worker does with a few designs."""

from collections.abc import Callable
from threading import Event
from time import perf_counter
from typing import NamedTuple

import numpy as np

from idea_kernels._runtime import Floats, compile_time

from .._problems import Answers, Problem
from .._support import holding_warnings
from ._parcels import Parcel
from ._watchdog import limited_to


class Job(NamedTuple):
    cargo: Problem | Parcel
    X: Floats
    slow: float  # seconds: after such an evaluation it reports at once, and leaves the rest
    halt: Event | None  # which threads share
    skips: bool
    timeout: float | None

    @property
    def prepare(self) -> Callable[[], object]:
        """What a new process of ours does before it takes any design."""
        return self.cargo.unpack if isinstance(self.cargo, Parcel) else int


class Chunk(NamedTuple):
    answers: Answers  # to the job's first rows: all, unless one was slow
    seconds: float
    compiling: float  # seconds besides
    warnings: list[str]


def evaluate_chunk(job: Job) -> Chunk:
    cargo, X, slow, halt, skips, timeout = job
    X, n_done = np.array(X), 0  # what came over a network may be read-only
    with holding_warnings() as warnings:
        problem = cargo.open() if isinstance(cargo, Parcel) else cargo
        answers = problem._blank(len(X), skips=skips)
        counts, compiled = problem._fill(X, answers, skips=skips), compile_time().read()
        start = before = last = perf_counter()
        try:
            with limited_to(timeout):
                while n_done < len(X) and last - before <= slow and not (halt and halt.is_set()):
                    n_done, before, last = next(counts), last, perf_counter()
        except BaseException:
            if halt:
                halt.set()
            raise
    compiling = compile_time().read() - compiled
    return Chunk(answers.of(slice(n_done)), last - start - compiling, compiling, warnings)
