"""Checks that a checkpoint's values are this model's, by evaluating some of its designs again."""

from pathlib import Path

import numpy as np

from idea_kernels._runtime import Floats, Ints, Mask, compile_time

from .._core.problem import Model
from .._core.rows import Request, Rows, distinct_designs
from .._core.space import Space
from .._core.variables import Choice
from .._support.faults import Fault
from .._workers.evaluators import Evaluator

_SECONDS = 1.0  # for the first look, and again for the repeats
_MOST_DESIGNS, _MOST_UNLIKE = 10_000, 32
_SHARE_FOR_OPTIONS = 0.02  # of the evaluations so far

# How often a design that differs is evaluated: at the least, if the model is noisy, and at most.
_FEWEST_TRIES, _NOISY_TRIES, _MOST_TRIES = 3, 8, 30

# Gaps that noise does not explain, in standard deviations. They are wide because the designs that
# a run keeps are those that were lucky.
_MEDIAN_GAP, _LARGEST_GAP = 6.0, 40.0


def recheck(
    path: Path,
    model: Model,
    evaluator: Evaluator,
    rows: Rows,
    n_unselected: int,
    n_eval: int,
    seconds: float,
) -> None:
    """Raise unless the model still gives these rows' values, to within rounding and its own noise.

    They are from a run that has made `n_eval` evaluations in so many `seconds`. The first
    `n_unselected` were kept whatever their values.
    """
    stored = np.hstack((rows.F, rows.G))
    usable = np.isfinite(stored).all(axis=1)
    if not usable.any():  # Those that were infeasible, and not simulated, still have constraints.
        usable = np.isfinite(rows.G).any(axis=1)
    places = np.flatnonzero(usable)[:: usable.sum() // _MOST_DESIGNS + 1]
    if not len(places := places[distinct_designs(rows.X[places])]):
        return
    X, stored = rows.X[places], stored[places]
    order = _unlike_first(X)
    covering = _covering(model.schema.space, X, order)[: int(_SHARE_FOR_OPTIONS * n_eval)]
    n_least = max(len(covering), evaluator.n_workers())
    n = max(n_least, int(_SECONDS * n_eval / max(seconds, 1e-9)))
    order = np.append(covering, order[~np.isin(order, covering)])[:n]
    trial = _Trial(evaluator, X[order], stored[order], _tolerances(stored)[order])
    if (found := trial.find_a_change(n_least, places[order] < n_unselected)) is None:
        return
    row, column = found
    design, start = model.describe(trial.X[row]), f"cannot resume from checkpoint {str(path)!r}"
    if np.isnan(new := trial.means()[row, column]):
        reason, trace = trial.faults.get(row, Fault("NaN, an infinity or None", ""))
        raise RuntimeError(
            f"{start}: the model now fails on a design that once worked, {design}, with {reason}. "
            f"Nothing was spent, so try again once it works. Or pass recheck=False.\n\n"
            f"{trace}".strip()
        )
    name = (*model.schema.objectives, *model.schema.constraints)[column]
    raise ValueError(
        f"{start}: the model has changed. For {design}, {name} was "
        f"{trial.stored[row, column]:.10g}, and is now {new:.10g}. To start anew from its designs, "
        f"pass x0={str(path)!r} and name another checkpoint. If the model is the same, pass "
        f"recheck=False."
    )


def _tolerances(stored: Floats) -> Floats:
    """Return how far rounding may move each value, on the scale of its own column."""
    stored = np.nan_to_num(stored, posinf=0, neginf=0)
    low, high = np.quantile(stored, [0.1, 0.9], axis=0)
    size = np.maximum(np.abs(stored), np.median(np.abs(stored), axis=0))
    tolerances: Floats = np.clip(1e-3 * (high - low), 1e-9 * size, 1e-5 * size)
    return tolerances


def _unlike_first(X: Floats) -> Ints:
    """Return row indices in farthest-point order from a central row; after 32, in plain order."""
    X = (X - X.min(axis=0)) / np.where(np.ptp(X, axis=0) > 0, np.ptp(X, axis=0), 1)
    # The first is a central one, since a model's extremes often hide its parameters.
    first, gaps = [np.abs(X - X.mean(axis=0)).sum(axis=1).argmin()], np.full(len(X), np.inf)
    while len(first) < min(len(X), _MOST_UNLIKE):
        gaps = np.minimum(gaps, np.abs(X - X[first[-1]]).sum(axis=1))
        first.append(gaps.argmax())
    return np.append(first, np.delete(np.arange(len(X)), first))


def _covering(space: Space, X: Floats, order: Ints) -> Ints:
    """Return the indices of a few rows of X that cover every `Choice` option in it, greedily."""
    choices = [space.slices[k].start for k, v in space.variables.items() if isinstance(v, Choice)]
    options, rows = X[order][:, choices], []
    is_new = np.ones(options.shape, np.bool_)
    while is_new.any():
        rows.append(row := is_new.sum(axis=1).argmax())
        is_new &= options != options[row]
    return order[rows]


class _Trial:
    """Evaluates designs again and again, until they fit their stored values or clearly do not."""

    def __init__(self, evaluator: Evaluator, X: Floats, stored: Floats, tolerance: Floats) -> None:
        self.X, self.stored, self.faults = X, stored, dict[int, Fault]()
        self._evaluator, self._tolerance, self._seconds = evaluator, tolerance, 0.0
        self._tries: list[Floats] = []  # NaN where a design failed or was left out

    def find_a_change(self, n_least: int, is_unselected: Mask) -> tuple[int, int] | None:
        """Return the row and column of the value that has most clearly changed, or None."""
        rows = self._evaluate(np.arange(len(self.X)), n_least)
        n_tried, self._seconds, is_unselected = len(rows), 0.0, is_unselected[: len(rows)]
        while True:
            gaps, is_noisy = self._gaps()
            gaps, n_tries = gaps[:n_tried], len(self._tries)
            if not _show_a_change(gaps, is_unselected, 1.0):
                return None
            n_needed = _NOISY_TRIES if is_noisy else _FEWEST_TRIES
            if n_tries >= (n_needed if self._seconds > _SECONDS else _MOST_TRIES):
                break
            # Another order shows up a model whose values depend on the calls before.
            is_suspect = np.abs(gaps).max(axis=1) > np.where(is_unselected, 0, _MEDIAN_GAP)
            rows = np.flatnonzero(is_suspect)[:: (-1) ** n_tries]
            self._evaluate(rows, len(rows))
        # With few repeats the noise may be underestimated.
        if not _show_a_change(gaps, is_unselected, 1 + 4 / np.sqrt(len(rows) * (n_tries - 1))):
            return None
        ratios = np.abs(self.means() - self.stored) / (
            np.abs(self.stored) + self._tolerance + 1e-300
        )
        ratios = np.where(abs(gaps) == abs(gaps).max(), np.nan_to_num(ratios[:n_tried]), -1)
        row, column = np.unravel_index(ratios.argmax(), ratios.shape)
        return int(row), int(column)

    def means(self) -> Floats:
        """Return each value's mean over the repeated evaluations, or NaN if all have failed."""
        tries = np.ma.masked_invalid(self._tries)
        means: Floats = tries.mean(axis=0).filled(np.nan)
        return means

    def _gaps(self) -> tuple[Floats, bool]:
        """Return each value's change in units of its noise, and whether there is any noise."""
        tries = np.ma.masked_invalid(self._tries)
        own = tries.std(axis=0, ddof=1)
        noise = np.maximum(own.filled(0), own.mean(axis=0).filled(0))
        with np.errstate(all="ignore"):
            # A design that has once given its stored value can give it.
            fits = (np.abs(self._tries - self.stored) <= self._tolerance).any(axis=0)
            gaps = (self.means() - self.stored) / noise
        gaps[np.isnan(gaps)] = np.inf
        gaps[fits | ~np.isfinite(self.stored)] = 0
        return gaps, bool((noise > self._tolerance).any())

    def _evaluate(self, rows: Ints, n_least: int) -> Ints:
        """Evaluate rows once more, only `n_least` if time runs out. Return the rows that ended."""
        evaluator, stopwatch = self._evaluator, compile_time()
        values, is_done = np.full(self.stored.shape, np.nan), np.zeros(len(rows), np.bool_)
        evaluator.submit(Request(np.arange(len(rows)), self.X[rows]))
        compiled = stopwatch.read()
        for places, (_, F, G, notes), seconds in filter(None, evaluator.completed()):
            values[rows[places]], is_done[places] = np.hstack((F, G)), True
            for row, note in zip(rows[places], () if notes is None else notes, strict=False):
                self.faults |= {row: note} if isinstance(note, Fault) else {}
            compiling, compiled = stopwatch.read() - compiled, stopwatch.read()
            self._seconds += max(seconds - compiling, 0) / evaluator.n_workers()
            if self._seconds > _SECONDS and is_done[:n_least].all():
                evaluator.withdraw()
        self._tries.append(values)
        return rows[: np.append(is_done, False).argmin()]


def _show_a_change(gaps: Floats, is_unselected: Mask, margin: float) -> bool:
    """Return whether the gaps are more than noise and luck explain, with this factor to spare."""
    typical = np.sort(np.abs(gaps), axis=0)[len(gaps) // 2]
    if np.abs(gaps).max() > margin * _LARGEST_GAP or typical.max() > margin * _MEDIAN_GAP:
        return True
    # Without luck, the median gap is within a standard deviation of 0, however skewed the noise.
    unselected, n = np.sort(gaps[is_unselected], axis=0), int(is_unselected.sum())
    return n > 0 and bool(np.abs(unselected[n // 2]).max() > margin * (1 + 8 / np.sqrt(n)))
