"""`idea-fast explore` and `idea-fast pick`, on designs that were saved earlier."""

import argparse
import re
import sys
import zipfile
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from idea_kernels._runtime import Floats

from .. import _analysis, _page
from .._core.result import (
    FRONT,
    INFEASIBLE,
    STANDINGS,
    Population,
    count_in_words,
    population_of,
    standings,
)
from .._core.rows import Rows
from .._core.space import AT_MOST_0, Limit, Schema, parse_limit
from .._csv.read import read_table
from .._csv.sheet import MissingColumnsError
from .._storage.checkpoint import designs_in
from .._support.files import as_path
from .._support.tables import list_headings, places_of
from .outputs import TABLES, aligned, output_path, read_arrays, write

_RULE = re.compile(r"(.*\S)\s*(?<![<>=])((?:[<>=]=?|[≤≥])[^<>=]*)", re.DOTALL)
_PERCENT = re.compile(r"(\d) ?%(?=\s*(\+-|±|$))")
_FIGURE = re.compile(r"[-+]?\d+\.?\d*")


def explore(options: argparse.Namespace) -> None:
    path = as_path("file", options.file)
    rows = _open(path, options)
    name = options.out or str(Path(options.file).with_suffix(".html"))
    out = _apart_from(path, name, (".html", ".htm"))
    if out.exists() and not (options.out or _page.is_a_page(out)):
        raise ValueError(f"{name!r} exists, and is not a page of ours: name a file with --out")
    _page.explore(rows, out)
    print(f"{count_in_words(standings(rows))}\nOpen {name} in a browser")


def pick(options: argparse.Namespace) -> None:
    path = as_path("file", options.file)
    out = options.out and _apart_from(path, options.out, TABLES)
    rows = _open(path, options)
    picked = _analysis.pick(rows, options.n, by=options.by)
    chosen = rows._take(picked)
    if out:
        write(chosen, out)
    standing, columns = standings(rows)[picked], chosen._columns(printable=True)
    status = [("status", [STANDINGS[k] for k in standing])] * bool((standing != FRONT).any())
    own = [(k + " here" * (k in columns), v) for k, v in [("row", picked.tolist()), *status]]
    print(aligned([*own, *columns.items()]))
    if (standing == INFEASIBLE).all():
        print("No design meets the constraints. These miss them by the least.", file=sys.stderr)


def _apart_from(source: Path, name: str, suffixes: tuple[str, ...]) -> Path:
    out = output_path("--out", name, suffixes)
    assert out is not None
    if out.exists() and source.exists() and out.samefile(source):
        raise ValueError(f"--out would overwrite {name!r}, from which the designs are read")
    return out


def _open(path: Path, options: argparse.Namespace) -> Population:
    if not path.exists() or path.is_dir():
        raise FileNotFoundError(f"there is no file {options.file!r}")
    senses = _senses(options.min or [], options.max or [])
    rules = list(map(_rule, options.constraint or []))
    entries = zipfile.Path(path).root.namelist() if zipfile.is_zipfile(path) else []
    if path.suffix.lower() == ".npz" or "header.npy" in entries:
        try:
            rows = read_arrays(path) if "F.npy" in entries else designs_in(path)
        except (ValueError, zipfile.BadZipFile) as error:
            raise ValueError(f"cannot read {options.file!r}: {error}") from None
        if not (senses or {"header.npy", "schema.npy"} & set(entries)):
            raise _ask_for_senses(options.file, list_headings(rows._schema().objectives))
    else:
        try:
            rows = read_table(path, senses or None, (), options.encoding, is_strict=False)
        except MissingColumnsError as error:
            raise error if senses else _ask_for_senses(options.file, error.found) from None
        senses = {}
        _check_percentages(rows._source_file(), options.constraint or [])
    return _recast(rows, senses, rules, options.file) if senses or rules else rows


def _ask_for_senses(file: str, found: str) -> ValueError:
    return ValueError(f"say with --min and --max which columns of {file!r} are objectives; {found}")


def _senses(least: list[str], most: list[str]) -> dict[str, str]:
    if both := sorted(set(least) & set(most)):
        raise ValueError(f"{both[0]!r} is under both --min and --max")
    senses = dict.fromkeys(least, "min") | dict.fromkeys(most, "max")
    if len(senses) == 1:
        raise ValueError(
            f"--min and --max must name two columns or more, with spaces between them, "
            f"not only {next(iter(senses))!r}"
        )
    return senses


def _rule(rule: str) -> tuple[str, Limit]:
    if not (found := _RULE.fullmatch(rule.strip())):
        raise ValueError(f'--constraint must be like "stress <= 250", in quotes, not {rule!r}')
    if not re.search(r"\d", found[2]):
        raise ValueError(f"--constraint can only compare a column with a number, unlike {rule!r}")
    return found[1], parse_limit(found[1], _PERCENT.sub(r"\1e-2", found[2]))


def _check_percentages(source: Any, rules: list[str]) -> None:
    """Refuse a bare limit such as 80 on a column of percentages, where it would mean 8000%."""
    for rule in (rule for rule in rules if not _PERCENT.search(rule)):
        name, limit = _rule(rule)
        for place in places_of([name], source["header"], "the file").values():
            has_signs = any(_PERCENT.search(cell) for cell in source["columns"][place])
            if has_signs and any(1 < abs(end) < np.inf for end in limit):
                raise ValueError(f"{name!r} has percentages, so write the limit in {rule!r} with %")


def _heading(name: str, headings: list[str], file: str) -> str:
    if not (places := places_of([name], headings, file)):
        raise ValueError(f"{file!r} has no column {name!r}; {list_headings(headings)}")
    return headings[places[name]]


def _recast(
    rows: Population, senses: dict[str, str], rules: list[tuple[str, Limit]], file: str
) -> Population:
    """Give the rows other objectives or more constraints. A former objective is an output."""
    old, columns = rows._schema(), rows._columns()
    headings = list(columns)
    had = dict(zip(old.objectives, np.where(old.maximize, "max", "min"), strict=True))
    senses = {_heading(name, headings, file): sense for name, sense in senses.items()} or had
    limits: dict[str, Limit] = {}
    old_rules = [(name, old.limits.get(name, AT_MOST_0)) for name in old.constraints]
    for given, (low, high) in old_rules + rules:
        if (name := _heading(given, headings, file)) in senses:  # A column has only one role.
            columns[f"{name}, limited"] = columns[name]
            name += ", limited"
        before = limits.get(name, (low, high))
        limits[name] = max(before[0], low), min(before[1], high)

    def numbers(names: list[str]) -> Floats:
        for name in names:
            if texts := [
                v for v in columns[name] if isinstance(v, str) and not _FIGURE.fullmatch(v)
            ]:
                raise ValueError(f"the column {name!r} of {file!r} has text, such as {texts[0]!r}")
        return np.array([columns[name] for name in names], float).reshape(-1, len(rows.F)).T.copy()

    variables = {k: v for k, v in old.space.variables.items() if k not in {*senses, *limits}}
    outputs = [name for name in columns if name not in {*variables, *senses, *limits}]
    schema = replace(
        Schema.of_values(senses, [*limits], outputs).with_variables(variables), limits=limits
    )
    X = np.hstack([rows.X[:, :0], *(rows.X[:, old.space.slices[name]] for name in variables)])
    notes = rows._rows({name: columns[name] for name in outputs}).notes
    recast = Rows(X, numbers([*senses]), numbers([*limits]), notes)
    return population_of(schema, recast, rows._source_file())
