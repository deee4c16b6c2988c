"""The paper's tables. data/README.md gives their source."""

import csv
import functools
from collections import defaultdict
from importlib import resources
from typing import NamedTuple

CREDIT = "Xia et al., Mathematics 2023, 11(2), 413, doi:10.3390/math11020413"
OBJECTIVE_COUNTS = (5, 8, 10, 15)
METRICS = ("igd", "hv")


class Figure(NamedTuple):
    mean: float
    std: float


def built_in_name(problem: str) -> str:
    """The built-in problem on which a row of the tables was measured."""
    return "wfg1-rounded" if problem == "wfg1" else problem


@functools.cache
def tables() -> dict[tuple[str, int, str], dict[str, Figure]]:
    """Each algorithm's figure, by built-in problem, objectives and metric. Errata are left out."""
    cells: dict[tuple[str, int, str], dict[str, Figure]] = defaultdict(dict)
    text = resources.files("idea_fast").joinpath("data/paper_results.csv").read_text("utf-8")
    for row in csv.DictReader(text.splitlines()):
        if not row["erratum"]:
            cell = built_in_name(row["problem"]), int(row["n_obj"]), row["metric"]
            cells[cell][row["algorithm"]] = Figure(float(row["mean"]), float(row["std"]))
    return dict(cells)


def problems() -> list[str]:
    return sorted({problem for problem, _, _ in tables()})
