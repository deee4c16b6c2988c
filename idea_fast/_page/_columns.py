"""What the page is told of each column: its facts, and a number for each row."""

import math
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from idea_kernels._breeding import LOGARITHMIC
from idea_kernels._runtime import Floats

from .._problems import Limit, Output
from .._results import Population, Result
from .._support import as_text, csv_cell

Column = tuple[dict[str, Any], Floats]


def columns_of(rows: Result | Population) -> Iterator[Column]:
    """In the order of `to_csv`."""
    legend = rows._legend().printable()
    kinds = zip(legend.variables, legend.scale, legend.integer, np.transpose(rows.X), strict=True)
    for name, scale, is_whole, values in kinds:
        if name in legend.options:
            yield _choice(name, "variable", legend.options[name], values)
        else:
            is_log = bool(scale == LOGARITHMIC)
            yield _column(name, "variable", values, isWhole=bool(is_whole), isLog=is_log)
    for name, is_up, values in zip(legend.objectives, legend.maximize, rows.F.T, strict=True):
        yield _column(name, "objective", values, sign=-1 if is_up else 1)
    for name, values in zip(legend.constraints, rows._own_values().T, strict=True):
        ends = [end if math.isfinite(end) else None for end in legend.limits.get(name, Limit())]
        yield _column(name, "constraint", values, allowed=ends)
    for name, own in rows._kept().items():
        yield _output(name, own)


def _column(name: str, role: str, values: Floats, **facts: Any) -> Column:
    return {"name": name, "heading": csv_cell(name), "role": role, **facts}, values


def _choice(name: str, role: str, options: Sequence[object], places: Floats) -> Column:
    """A row's number is its option's place, once they are sorted."""
    texts = ["" if option is None else as_text(option) for option in options]
    order = sorted(range(len(texts)), key=lambda place: _natural(texts[place]))
    cells = [csv_cell(options[place]) for place in order]
    texts = [texts[place] for place in order]
    unlike = {k: cell for k, cell in enumerate(cells) if cell != texts[k]}
    ranks = np.argsort(order).astype(float)[places.astype(int)]
    return _column(name, role, ranks, options=texts, cells=unlike)


def _natural(text: str) -> tuple[float, list[str | tuple[int, str]]]:
    """Numbers come first, by their value. Then texts, with M8 before M10."""
    with suppress(ValueError):
        if not math.isnan(number := float(text)):
            return number, []
    parts = enumerate(re.split(r"0*(\d+)", text.casefold()))
    return math.inf, [(len(part), part) if k % 2 else part for k, part in parts]


def _output(name: str, values: list[Output]) -> Column:
    """Unless all are plain numbers, they are shown as options are."""
    given = [value for value in values if value is not None]
    kinds = set(map(type, given))
    if kinds <= {int, float} and not any(type(v) is int and abs(v) > 2**53 for v in given):
        return _column(name, "output", np.array(values, float), isWhole=float not in kinds)
    cells = list(map(csv_cell, values))
    options = dict(zip(cells, values, strict=True))
    places = {cell: place for place, cell in enumerate(options)}
    return _choice(name, "output", list(options.values()), np.array([places[c] for c in cells]))
