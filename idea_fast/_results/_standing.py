"""How each design stands among the others, and the summary of them that a notebook shows."""

import html
from typing import Any

import numpy as np

from idea_kernels._ranking import non_dominated_rows
from idea_kernels._runtime import Ints

from .._analysis import scored, shortlist

STANDINGS = "on the front", "dominated", "infeasible", "failed"
FRONT, DOMINATED, INFEASIBLE, FAILED = range(4)

_MOST_LINES = 30


def standings(rows: Any) -> Ints:
    """Of a result or a population. Only a feasible design can dominate another."""
    given = scored("rows", rows)
    violation = given.violation
    standing = np.select([violation == 0, violation < np.inf], [DOMINATED, INFEASIBLE], FAILED)
    if len(feasible := np.flatnonzero(violation == 0)):
        standing[feasible[non_dominated_rows(given.F[feasible] * given.signs)]] = FRONT
    return standing


def tally(standing: Ints) -> str:
    """
    >>> tally(np.array([FRONT, FAILED, FRONT]))
    '3 designs: 2 on the front, 1 failed'
    """
    counts = zip(np.bincount(standing, minlength=4), STANDINGS, strict=True)
    parts = ", ".join(f"{n:,} {words}" for n, words in counts if n)
    total = f"{len(standing):,} design{'s' * (len(standing) != 1)}"
    return f"{total}: {parts}" if (standing != FRONT).any() else f"{total} on the front"


def summary_html(rows: Any, facts: str = "") -> str:
    """The facts, and each objective's range on the front."""
    given, standing = scored("rows", rows), standings(rows)
    text = f"<p><b>{tally(standing)}.</b> {html.escape(facts)}</p>"
    if not len(F := given.F[standing == FRONT] * given.signs):
        return text
    (compromise,) = shortlist(F, 1, "compromise", np.ones(F.shape[1]))
    figures = (np.array([F.min(axis=0), F[compromise], F.max(axis=0)]) * given.signs).T
    row = np.flatnonzero(standing == FRONT)[compromise]
    lines = [_line("th", "objective", "goal", "best", f"compromise (row {row})", "worst")]
    for name, is_up, own in zip(given.names or (), given.maximize, figures, strict=True):
        lines.append(_line("td", name, "max" if is_up else "min", *(f"{v:.5g}" for v in own)))
    if len(lines) > _MOST_LINES + 1:
        lines[_MOST_LINES:] = [_line("td", f"and {len(lines) - _MOST_LINES} more")]
    # The classes keep a notebook from reading $ in a name as the start of a formula.
    opening = '<table cellpadding="4" class="tex2jax_ignore mathjax_ignore">'
    return f"{text}{opening}{''.join(lines)}</table>"


def _line(tag: str, *cells: str) -> str:
    return f"<tr>{''.join(f'<{tag}>{html.escape(cell)}</{tag}>' for cell in cells)}</tr>"
