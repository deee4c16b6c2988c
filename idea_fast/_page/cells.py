"""What the page makes of the cells of someone else's table: dates, units, and stray words."""

import math
import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, datetime
from typing import Any

import numpy as np

from idea_kernels._runtime import Floats

from .._support.text import CURRENCY, Numerals, is_a_code

_DAYS = {
    "year first": ("%Y-%m-%d", "%Y/%m/%d", "%Y.%m.%d", "%Y-%m"),
    "day first": ("%d/%m/%Y", "%d-%m-%Y", "%d.%m.%Y", "%d/%m/%y", "%d-%m-%y", "%d.%m.%y"),
    "month first": ("%m/%d/%Y", "%m-%d-%Y", "%m/%d/%y", "%m-%d-%y"),
    "by name": ("%d %b %Y", "%d %B %Y", "%d-%b-%Y", "%d-%b-%y", "%b %d, %Y", "%B %d, %Y", "%b %Y"),
}
_TIMES = "", " %H:%M", " %H:%M:%S", " %I:%M %p", " %I:%M:%S %p"
_MOST_WORDS = 0.2  # of a column's cells, for it to count as numbers or dates
_DIGIT = re.compile(r"\d")


def readings_as_dates(texts: Sequence[str]) -> dict[str, list[float | None]]:
    """Return each way to read all the texts that have digits as dates, in ms since 1970.

    Ways that give the same dates count as one. So two mean that day and month cannot be told apart.
    """
    readings: dict[str, list[float | None]] = {}
    for way, days in _DAYS.items():
        forms = [day + time for day in days for time in _TIMES] + [""] * (way == "year first")
        with suppress(ValueError):
            times = [_time(text, forms) if _DIGIT.search(text) else None for text in texts]
            if any(times) and times not in readings.values():
                readings[way] = times
    return readings


def _time(text: str, forms: list[str]) -> float:
    """Return a date's time by the first form that fits, which then moves to the front."""
    for form in forms:
        with suppress(ValueError):
            if form or "-" in text:  # ISO's form without hyphens could be any number.
                moment = datetime.strptime(text, form) if form else datetime.fromisoformat(text)
                forms.insert(0, forms.pop(forms.index(form)))
                return 1000 * moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
    raise ValueError(text)


def has_few_words(cells: Sequence[str], is_figure: Any) -> bool:
    """Return whether most of the filled cells are figures, which `is_figure` marks."""
    n_figures = int(np.count_nonzero(is_figure))
    n_words = sum(bool(cell.strip()) for cell in cells) - n_figures
    return n_words <= max(_MOST_WORDS * len(cells), 1 if n_figures > 1 else 0)


def numbers_among(cells: Sequence[str], numerals: Numerals) -> Floats | None:
    """Return a column of texts as numbers with gaps, if only a few of its cells are words."""
    figures = [cell if _DIGIT.search(cell) else "" for cell in cells]
    numbers = None if any(map(is_a_code, cells)) else numerals.read_all(figures)
    if numbers is None or np.isnan(numbers).all() or not has_few_words(cells, ~np.isnan(numbers)):
        return None
    return numbers


def with_unit(cells: Sequence[str], values: Floats) -> tuple[dict[str, Any], Floats]:
    """Return a column's unit and its notice, if any, and its values: in percent, if all are."""
    figures = [cell for cell, value in zip(cells, values, strict=True) if math.isfinite(value)]
    facts, n_percent = dict[str, Any](), sum("%" in cell for cell in figures)
    if 0 < n_percent < len(figures):
        facts["notice"] = "only some cells have a % sign, and those count as hundredths."
    elif n_percent:
        facts, values = {"unit": "%"}, np.array(list(map(in_percent, values.tolist())))
    elif found := CURRENCY.search("".join(figures)):
        facts = {"unit": found[0]}
    return facts | notice_of_words(cells, np.isnan(values)), values


def in_percent(share: float) -> float:
    return float(f"{100 * share:.15g}")  # Unrounded, 7% would be 7.000000000000001.


def notice_of_words(cells: Sequence[str], has_no_value: Any) -> dict[str, str]:
    words = [cells[i].strip() for i in np.flatnonzero(has_no_value).tolist() if cells[i].strip()]
    if not words:
        return {}
    some = (
        f"{len(words):,} cells have words, such as" if len(words) > 1 else "one cell has the word"
    )
    return {"notice": f"{some} “{words[0]}”. That counts as no value."}
