"""One run of the paper's benchmark, and the CSV file in which a study keeps them."""

import csv
import functools
import io
import math
import os
from pathlib import Path
from typing import NamedTuple

from idea_kernels._types import Floats

from ._benchmarks import get_problem
from ._files import replacing
from ._metrics import hypervolume, hypervolume_method, igd
from ._minimize import minimize
from ._published import problems
from ._survival import VARIANTS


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


_TYPES = (str, int, str, int, float, float, str, float)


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


class RunFile:
    """Each run is added as soon as it ends, so a killed study loses only those under way."""

    def __init__(self, path: Path) -> None:
        self._path = path
        content = path.read_bytes() if path.exists() else b""
        self.runs = {Job(*run[:4]): run for run in self._parse(content)}
        # Also mends a last line that was cut short, and undoes a spreadsheet's own dialect.
        clean = _lines(Run._fields, *self.runs.values())
        if content != clean:
            with replacing(path) as file:
                file.write(clean)

    def add(self, run: Run) -> None:
        with self._path.open("ab") as file:
            file.write(_lines(run))
            file.flush()
            os.fsync(file.fileno())
        self.runs[Job(*run[:4])] = run

    def _parse(self, content: bytes) -> list[Run]:
        encoding = "utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"
        text = content.decode(encoding, errors="replace")
        lines = text.splitlines()
        if not lines:
            return []
        delimiter = max(",;\t", key=lines[0].count)
        header, *rows = (
            [cell.strip() for cell in row] for row in csv.reader(lines, delimiter=delimiter)
        )
        if tuple(header) != Run._fields:
            raise ValueError(
                f"{self._path} is no study's: its header must be {','.join(Run._fields)}"
            )
        runs = []
        for number, row in enumerate(rows, start=2):
            try:
                if any(row):
                    runs.append(_run_from(row))
            except ValueError as error:
                if number < len(lines) or text.endswith(("\n", "\r")):
                    raise ValueError(f"{self._path}, line {number}, is no run: {error}") from None
        return runs


def _run_from(row: list[str]) -> Run:
    if len(row) != len(_TYPES):
        raise ValueError(f"it has {len(row)} fields, not {len(_TYPES)}")
    run = Run._make(kind(cell) for kind, cell in zip(_TYPES, row, strict=True))
    if run.problem not in problems() or run.variant not in VARIANTS:
        raise ValueError(f"the study has no problem {run.problem!r} with variant {run.variant!r}")
    if not math.isfinite(run.igd + run.hv + run.seconds):
        raise ValueError("its figures must be finite")
    return run


def _lines(*rows: tuple[object, ...]) -> bytes:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(rows)
    return text.getvalue().encode()
