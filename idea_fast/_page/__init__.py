"""One HTML file on which to explore designs, made of the files beside this one and the data."""

import base64
import html
import json
import math
import re
import zlib
from collections.abc import Iterator, Sequence
from contextlib import suppress
from importlib import resources
from pathlib import Path
from typing import Any, overload

import numpy as np

from idea_kernels._breeding import LOGARITHMIC
from idea_kernels._runtime import Floats

from .._core.result import Population, Result, is_beyond_a_float, standings
from .._core.rows import Output
from .._core.space import AT_MOST_0
from .._core.variables import Choice
from .._support.files import PathLike, as_path, check_writable, replacing
from .._support.text import as_text, csv_cell

Column = tuple[dict[str, Any], Floats]  # what the page is told of it, and a number for each row

_SCRIPTS = "data", "picking", "scales", "marks", "axes", "lines", "scatter", "tables", "main"


class Inline:
    """The `explore` page for a notebook, in an iframe that keeps it from the notebook's scripts."""

    def __init__(self, page: str) -> None:
        self._page = page

    def __repr__(self) -> str:
        return "<a page that only a notebook can show: give explore a path to write it to>"

    def _repr_html_(self) -> str:
        return (
            '<iframe title="Designs" sandbox="allow-scripts allow-downloads" '
            'style="width: 100%; height: 1000px; border: 0" '
            f'srcdoc="{html.escape(self._page)}"></iframe>'
        )


@overload
def explore(result: Result | Population, path: PathLike) -> None: ...
@overload
def explore(result: Result | Population, path: None = None) -> Inline: ...
def explore(result: Result | Population, path: PathLike | None = None) -> Inline | None:
    """Write one HTML file, which works offline, on which to narrow designs down and compare them.

    With no path, it returns what a notebook shows as that page, if it is the cell's last line.
    """
    if not isinstance(result, Result | Population):
        raise TypeError(
            f"result must be a Result or a Population, not {type(result).__name__}. "
            f"For another table, save it as CSV and open that with idea_fast.read_csv"
        )
    if not np.isfinite(result.F).all(axis=1).any():
        raise ValueError("nothing to explore: no row has objective values")
    if path is None:
        return Inline(_page(result))
    check_writable("path", path := as_path("path", path))
    with replacing(path) as file:
        file.write(_page(result).encode())
    return None


def is_a_page(path: Path) -> bool:
    with path.open("rb") as file:
        return b'<meta name="generator" content="idea-fast">' in file.read(1000)


def _page(rows: Result | Population) -> str:
    columns, values = zip(*_columns_of(rows), strict=True)
    folder = resources.files(__package__)
    parts = {
        "style": (folder / "page.css").read_text("utf-8"),
        "script": "".join((folder / f"{name}.js").read_text("utf-8") for name in _SCRIPTS),
        "columns": _pack(json.dumps(columns).encode()),
        "numbers": _pack(np.array([standings(rows), *values], "<f8").tobytes()),
    }
    return (folder / "page.html").read_text("utf-8").format_map(parts)


def _pack(content: bytes) -> str:
    """Compress bytes and encode them as base64, so that HTML can hold them unchanged."""
    return base64.b64encode(zlib.compress(content, 1)).decode()


def _columns_of(rows: Result | Population) -> Iterator[Column]:
    """Yield each column's description and numbers for the page, in the order of `to_csv`."""
    schema, X = rows._schema(), np.asarray(rows.X, float)
    for name, variable in schema.space.variables.items():
        own, (_, _, is_whole, scale) = X[:, schema.space.slices[name]], variable._bounds()[0]
        if isinstance(variable, Choice):
            yield _choice(name, "variable", variable._printable, own[:, 0])
        elif variable._is_text:
            yield _from_cells(name, "variable", variable._cells(own))
        else:
            yield _column(name, "variable", own[:, 0], isWhole=is_whole, isLog=scale == LOGARITHMIC)
    for name, is_up, values in zip(schema.objectives, schema.maximize, rows.F.T, strict=True):
        yield _column(name, "objective", values, sign=-1 if is_up else 1)
    for name, values in zip(schema.constraints, rows._values().T, strict=True):
        ends = [end if math.isfinite(end) else None for end in schema.limits.get(name, AT_MOST_0)]
        yield _column(name, "constraint", values, allowed=ends)
    for name, cells in rows._output_columns().items():
        yield _from_cells(name, "output", cells)


def _column(name: str, role: str, values: Floats, **facts: Any) -> Column:
    return {"name": name, "heading": csv_cell(name), "role": role, **facts}, values


def _choice(name: str, role: str, options: Sequence[object], places: Floats) -> Column:
    """Return a categorical column for the page: each row's index among the sorted options."""
    texts = ["" if option is None else as_text(option) for option in options]
    order = sorted(range(len(texts)), key=lambda place: _natural(texts[place]))
    cells = [csv_cell(options[place]) for place in order]
    texts = [texts[place] for place in order]
    unlike = {k: cell for k, cell in enumerate(cells) if cell != texts[k]}
    ranks = np.argsort(order).astype(float)[places.astype(int)]
    return _column(name, role, ranks, options=texts, cells=unlike)


def _natural(text: str) -> tuple[float, list[str | tuple[int, str]]]:
    """Return a key that sorts numbers first, by value, and then texts, with M8 before M10."""
    with suppress(ValueError):
        if not math.isnan(number := float(text)):
            return number, []
    parts = enumerate(re.split(r"0*(\d+)", text.casefold()))
    return math.inf, [(len(part), part) if k % 2 else part for k, part in parts]


def _from_cells(name: str, role: str, values: list[Output]) -> Column:
    """Return a column for the page: numeric if all values are plain numbers, else categorical."""
    kinds = set(map(type, values)) - {type(None)}
    if kinds <= {int, float} and not is_beyond_a_float(values):
        return _column(name, role, np.array(values, float), isWhole=float not in kinds)
    cells = list(map(csv_cell, values))
    options = dict(zip(cells, values, strict=True))
    places = {cell: place for place, cell in enumerate(options)}
    return _choice(name, role, list(options.values()), np.array([places[c] for c in cells]))
