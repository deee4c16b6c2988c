"""One HTML file on which to explore a front. `page.html` is its frame, and `page.js` runs it."""

import json
import math
from importlib import resources
from typing import Any

import numpy as np
from numpy.typing import NDArray

from idea_kernels._breeding import LOGARITHMIC
from idea_kernels._runtime import Floats

from .._problems import Legend, Output
from .._results import Population, Result
from .._support import PathLike, as_path, as_text, check_writable, csv_cell, needing, replacing

Column = dict[str, Any]


def explore(result: Result | Population, path: PathLike) -> None:
    """Write a page that works offline: parallel coordinates over objectives and variables.

    Dragging along an axis brushes a range. The designs within all ranges are listed, and can be
    saved as CSV. Failed evaluations are left out.
    """
    if not isinstance(result, Result | Population):
        raise TypeError(f"result must be a Result or a Population, not {type(result).__name__}")
    check_writable("path", path := as_path("path", path))
    with needing("plotly", extra="plot"):
        from plotly.offline import get_plotlyjs

    rows = np.flatnonzero(np.isfinite(result.F).all(axis=1) & np.isfinite(result.G).all(axis=1))
    if not len(rows):
        raise ValueError("nothing to explore: no row has objective values")
    columns = _columns(
        result._legend().printable(), result.X[rows], result.F[rows], result._own_values()[rows]
    )
    columns += (_output(name, own) for name, own in result._rows(rows)._kept().items())
    data = {"rows": rows.tolist(), "nLeftOut": len(result.F) - len(rows), "columns": columns}
    folder = resources.files(__package__)
    head, tail = (folder / "page.html").read_text("utf-8").split("<!-- scripts -->")
    # With no "<" in it, no name or option can end the script or begin a comment.
    content = json.dumps(data, separators=(",", ":")).replace("<", "\\u003c")
    scripts = (
        f'<script id="data" type="application/json">{content}</script>',
        f"<script>{get_plotlyjs()}</script>",
        f"<script>{(folder / 'page.js').read_text('utf-8')}</script>",
    )
    with replacing(path) as file:
        file.write("\n".join((head, *scripts, tail)).encode())


def _columns(legend: Legend, X: Floats, F: Floats, G: Floats) -> list[Column]:
    """In the order of `to_csv`."""
    columns = []
    for name, scale, is_whole, values in zip(
        legend.variables, legend.scale, legend.integer, X.T, strict=True
    ):
        column = _column(name, "variable", values) | {"whole": bool(is_whole)}
        if name in legend.options:
            options = legend.options[name]
            column.update(options=list(map(as_text, options)), cells=list(map(csv_cell, options)))
        column["log"] = bool(
            scale == LOGARITHMIC and math.log10(values.max()) - math.log10(values.min()) > 1
        )
        columns.append(column)
    for name, up, values in zip(legend.objectives, legend.maximize, F.T, strict=True):
        columns.append(_column(name, "max" if up else "min", values))
    columns += (
        _column(name, "constraint", g) for name, g in zip(legend.constraints, G.T, strict=True)
    )
    return columns


def _output(name: str, values: list[Output]) -> Column:
    """Unless all are plain numbers, they are shown as options are."""
    if all(
        isinstance(v, int | float) and not isinstance(v, bool) and abs(v) < 2**53 for v in values
    ):
        is_whole = all(isinstance(value, int) for value in values)
        return _column(name, "output", np.array(values, float)) | {"whole": is_whole}
    cells, places = np.unique(list(map(csv_cell, values)), return_inverse=True)
    texts = {csv_cell(value): "" if value is None else str(value) for value in values}
    options = {"cells": cells.tolist(), "options": [texts[cell] for cell in cells]}
    return _column(name, "output", places) | options


def _column(name: str, role: str, values: NDArray[Any]) -> Column:
    return {"name": name, "heading": csv_cell(name), "role": role, "values": values.tolist()}
