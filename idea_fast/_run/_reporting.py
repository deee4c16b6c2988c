"""A state, in the user's own terms."""

import numpy as np

from idea_kernels._runtime import Floats
from idea_kernels._selection import pool_of

from .._analysis import best_rows
from .._evolution import BUDGETS, Evolution, Settings, State, distinct_designs, or_screening
from .._problems import Legend
from .._results import Failures, History, Population, Result, history_from, population_of
from .._support import warn

_FEW = 10  # generations
_NO_VALUE = "NaN, an infinity or None"


class Reporter:
    def __init__(
        self, settings: Settings, evolution: Evolution, legend: Legend, *, is_named: bool
    ) -> None:
        self._settings, self._evolution = settings, evolution
        self._legend, self._is_named = legend, is_named

    def population(self, state: State) -> Population:
        X, F, G, *_ = state.population
        return self._rows(state, X.copy(), F.copy(), G.copy())

    def archive(self, state: State) -> Population | None:
        if self._settings.archive is None:
            return None
        return self._rows(state, *self._evolution.archivist.copied(state.archive))

    def history(self, state: State) -> History:
        return history_from(state.history.copy(), self._settings.maximize)

    def _rows(self, state: State, X: Floats, F: Floats, G: Floats) -> Population:
        F = self._evolution.signed(F)
        outputs = self._evolution.scribe.outputs_of(state.outputs, X, F, G)
        return population_of(X, F, G, self._legend, outputs)

    def result(self, state: State, message: str) -> Result:
        if not (state.n_eval or state.n_known):
            raise RuntimeError("there is no result before the first tell")
        if not state.has_parents:
            raise RuntimeError(f"all {state.n_eval} evaluations failed, with {_first_cause(state)}")
        population, (X, F, *_) = self.population(state), state.population
        violation = pool_of(F, population.G).violation
        least, best = violation.min(), best_rows(F, violation)
        front = population._rows(best[distinct_designs(X[best])])
        if least > 0:
            message += f"; no member is feasible, and the least total violation is {least:.6g}"
        failed, texts = state.failures
        reasons = [text or f"it gave {_NO_VALUE}" for text in texts.at(np.arange(len(failed)))]
        return Result(
            X=front.X,
            F=front.F,
            G=front.G,
            population=population,
            history=self.history(state),
            n_gen=len(state.history),
            n_eval=state.n_eval,
            n_failed=state.n_failed,
            elapsed=state.elapsed,
            seed=self._settings.seed,
            feasible=bool(least == 0),
            message=message,
            variant=self._settings.variant,
            archive=self.archive(state),
            _own=front._own_values() if self._legend.limits else None,
            _outputs=front._kept(),
            _failures=Failures(failed.copy(), reasons, self._is_named) if reasons else None,
        )

    def status(self, state: State, is_done: bool) -> str:
        settings, n_gen = self._settings, len(state.history)
        if state.settling.haste >= 1:
            return f"the front has stopped improving by tol={settings.tol}, at generation {n_gen}"
        if state.progress >= 1:
            shares = settings.shares_used(*state.spent)
            budget = BUDGETS[shares.index(max(shares))]
            further = max(shares[:2]) > 1  # as a checkpoint may have gone
            reached = f"reached {budget}={getattr(settings, budget)}"
            return f"{reached}, and had gone on to generation {n_gen}" if further else reached
        if self._evolution.archivist.is_full(state.archive):
            return f"the archive is full, with {len(state.archive.X):,} rows"
        if is_done:
            return f"no new design is left: all {len(state.seen.marks):,} have been evaluated"
        return f"at generation {n_gen}, with {state.progress:.0%} of the budget used"

    def warn_of_failures(self, state: State) -> None:
        warn(
            f"{state.n_failed} of {state.n_eval} evaluations failed, with {_first_cause(state)}. "
            f"Such members rank last; result.errors lists them, and this warning is not repeated."
        )


def warn_if_short(settings: Settings, n_evals: int, budget: str) -> None:
    """For a population of the default size."""
    if n_evals < _FEW * settings.pop_size and settings.pop_size > 20 and not settings.screen:
        remedy = or_screening(len(settings.xl), grow=settings.grow)
        warn(
            f"{budget}={getattr(settings, budget)} leaves the default population of "
            f"{settings.pop_size} under {_FEW} generations, too few to find a good front. Ask "
            f"for a smaller one, as with pop_size=20{remedy}.",
            UserWarning,
        )


def _first_cause(state: State) -> str:
    first = state.failures.reasons.at(np.arange(min(len(state.failures.X), 1)))
    return "".join(first) or _NO_VALUE
