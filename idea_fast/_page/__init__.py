"""One HTML file on which to explore designs, made of the files beside this one and the data."""

import base64
import hashlib
import html
import json
import math
import re
import sys
import zlib
from collections.abc import Iterator, Sequence
from contextlib import suppress
from importlib import resources
from pathlib import Path
from typing import Any, overload

import numpy as np

from idea_kernels._breeding import LOGARITHMIC
from idea_kernels._runtime import Floats

from .._core.result import Population, Result, Source, is_beyond_a_float, standings
from .._core.rows import Output
from .._core.space import AT_MOST_0
from .._core.variables import Choice
from .._support.files import PathLike, as_path, check_writable, replacing
from .._support.text import Numerals, as_text, csv_cell, inert
from . import cells

Column = tuple[dict[str, Any], Floats]  # what the page is told of it, and a number for each row

_SCRIPTS = "data picking scales marks axes lines scatter tables address main"
_UNPLAIN = re.compile("[^-+.0-9eE ]")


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
    columns, source = list(_columns_of(rows)), rows._source_file()
    table: dict[str, Any] = {"reasons": rows._reasons_by_row()}
    texts: list[str] = []
    if source:
        numerals = Numerals(
            [cell for own in source["columns"] for cell in own], source["delimiter"]
        )
        columns = [_as_given(column, source, numerals) for column in columns]
        table["header"] = list(map(inert, source["header"]))
        table["delimiter"] = source["delimiter"].replace(" ", ",")
        texts = [_inert_cell(cell, numerals) for own in source["columns"] for cell in own]
    table["columns"] = [facts for facts, _ in columns]
    numbers = [standings(rows), *(own for facts, own in columns if not facts.get("isPlain"))]
    contents = {
        "columns": json.dumps(table).encode(),
        "numbers": np.array(numbers, "<f8").tobytes(),
        "texts": "\0".join(texts).encode(),
    }
    folder = resources.files(__package__)
    parts = {
        "style": (folder / "page.css").read_text("utf-8"),
        "script": "".join((folder / f"{name}.js").read_text("utf-8") for name in _SCRIPTS.split()),
        "digest": hashlib.sha256(b"".join(contents.values())).hexdigest()[:16],
    }
    packed = {name: _pack(content) for name, content in contents.items()}
    return (folder / "page.html").read_text("utf-8").format_map(parts | packed)


def _pack(content: bytes) -> str:
    """Compress bytes and encode them as base64, so that HTML can hold them unchanged."""
    for_digits = zlib.compressobj(strategy=zlib.Z_HUFFMAN_ONLY)
    forms = zlib.compress(content, 1), for_digits.compress(content) + for_digits.flush()
    return base64.b64encode(min(forms, key=len)).decode()


def _inert_cell(cell: str, numerals: Numerals) -> str:
    """Return a cell as it was given, but with an apostrophe if it is a formula and no number."""
    return cell if (safe := inert(cell)) == cell or numerals.read_all([cell]) is not None else safe


def _as_given(column: Column, source: Source, numerals: Numerals) -> Column:
    """Return a column of someone else's table, with what its cells show of dates and units."""
    facts, values = column
    if (place := source["places"].get(facts["name"])) is None:
        return column
    given, facts = source["columns"][place], facts | {"source": place}
    if options := facts.get("options"):
        if readings := cells.readings_as_dates(options):
            is_word = np.isnan(np.array(next(iter(readings.values())), float))[values.astype(int)]
            if cells.has_few_words(given, ~is_word):
                return facts | {"readings": readings} | cells.notice_of_words(
                    given, is_word
                ), values
        if (numbers := cells.numbers_among(given, numerals)) is None:
            return facts, values
        facts, values = {name: facts[name] for name in ("name", "role", "source")}, numbers
    # Plain figures go to the page only as text, from which it takes their values.
    with suppress(ValueError):
        figures = [cell.replace(",", ".") for cell in given]
        if not _UNPLAIN.search("".join(figures)) and np.array_equal(
            np.array(figures, float), values
        ):
            return facts | {"isPlain": True}, values
    own, values = cells.with_unit(given, values)
    if own.get("unit") == "%" and "allowed" in facts:
        own["allowed"] = [end and cells.in_percent(end) for end in facts["allowed"]]
    return facts | own, values


def _columns_of(rows: Result | Population) -> Iterator[Column]:
    """Yield each column's description and numbers for the page, in the order of `to_csv`."""
    schema, X = rows._schema(), np.asarray(rows.X, float)
    for name, variable in schema.space.variables.items():
        own, (_, _, is_whole, scale) = X[:, schema.space.slices[name]], variable._bounds()[0]
        if isinstance(variable, Choice):
            yield _choice(name, "variable", variable._printable, own[:, 0])
        elif variable._is_text:
            texts, places = np.unique(np.array(variable._cells(own), object), return_inverse=True)
            facts = {"options": texts.tolist(), "cells": {}, "isArray": True}
            yield _column(name, "variable", places.astype(float), **facts)
        else:
            yield _column(name, "variable", own[:, 0], isWhole=is_whole, isLog=scale == LOGARITHMIC)
    for name, is_up, values in zip(schema.objectives, schema.maximize, rows.F.T, strict=True):
        yield _column(name, "objective", values, sign=-1 if is_up else 1)
    for name, values in zip(schema.constraints, rows._values().T, strict=True):
        ends = [end if math.isfinite(end) else None for end in schema.limits.get(name, AT_MOST_0)]
        yield _column(name, "constraint", values, allowed=ends)
    for name, outputs in rows._output_columns().items():
        yield _from_cells(name, "output", outputs)


def _column(name: str, role: str, values: Floats, **facts: Any) -> Column:
    return {"name": name, "heading": csv_cell(name), "role": role, **facts}, values


def _choice(name: str, role: str, options: Sequence[object], places: Floats) -> Column:
    """Return a categorical column for the page: each row's index among the sorted options."""
    texts = ["" if option is None else as_text(option) for option in options]
    order = sorted(range(len(texts)), key=lambda place: _natural(texts[place]))
    saved = [csv_cell(options[place]) for place in order]
    texts = [texts[place] for place in order]
    unlike = {k: cell for k, cell in enumerate(saved) if cell != texts[k]}
    ranks = np.argsort(order).astype(float)[places.astype(int)]
    return _column(name, role, ranks, options=texts, cells=unlike)


def _natural(text: str) -> tuple[float, list[str | tuple[int, str]]]:
    """Return a key that sorts numbers first, by value, and then texts, with M8 before M10."""
    if not text.strip():
        return math.inf, [chr(sys.maxunicode)]  # Blanks come last.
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
    saved = list(map(csv_cell, values))
    options = dict(zip(saved, values, strict=True))
    places = {cell: place for place, cell in enumerate(options)}
    return _choice(name, role, list(options.values()), np.array([places[c] for c in saved]))
