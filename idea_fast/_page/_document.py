"""The page, put together from the files beside this one and the data."""

import base64
import html
import json
import zlib
from importlib import resources
from pathlib import Path
from typing import overload

import numpy as np

from .._results import Population, Result, standings
from .._support import PathLike, as_path, check_writable, replacing
from ._columns import columns_of

_SCRIPTS = "data", "picking", "scales", "marks", "axes", "lines", "scatter", "tables", "main"


class Inline:
    """The page, as a notebook shows it. A frame keeps it apart from the notebook's own scripts."""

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
    columns, values = zip(*columns_of(rows), strict=True)
    folder = resources.files(__package__)
    parts = {
        "style": (folder / "page.css").read_text("utf-8"),
        "script": "".join((folder / f"{name}.js").read_text("utf-8") for name in _SCRIPTS),
        "columns": _packed(json.dumps(columns).encode()),
        "numbers": _packed(np.array([standings(rows), *values], "<f8").tobytes()),
    }
    return (folder / "page.html").read_text("utf-8").format_map(parts)


def _packed(content: bytes) -> str:
    """It keeps every bit of a number, and no text within it can be taken for markup."""
    return base64.b64encode(zlib.compress(content, 1)).decode()
