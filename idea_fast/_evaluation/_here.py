"""Evaluates in this process, and tells of slow evaluations as they end."""

from time import perf_counter

from .._problems import Answers, Problem
from ._batch import Caller, Work
from ._journal import WORTH_A_RECORD


class Here:
    def __init__(self, problem: Problem, *, skips: bool) -> None:
        self._problem, self._skips = problem, skips

    def __call__(self, work: Work, caller: Caller, n_usual: int) -> None:
        (tickets, X), problem = work, self._problem
        if not len(X):
            return
        if problem._takes_whole_batches and not self._skips:
            caller.take(tickets, Answers(*problem._evaluate(X)), 0.0)
            return
        answers = problem._blank(len(X), skips=self._skips)
        n_told, n_done, since = 0, 0, perf_counter()
        try:
            for n_done in problem._fill(X, answers, skips=self._skips):
                if (seconds := perf_counter() - since) > WORTH_A_RECORD and n_done > n_told:
                    caller.take(tickets[n_told:n_done], answers.of(slice(n_told, n_done)), seconds)
                    n_told, since = n_done, perf_counter()
                    if n_done < len(X) and not caller.goes_on():
                        break
        finally:
            if n_done - n_told == len(X):
                caller.take(tickets, answers, 0.0)
            elif n_done > n_told:
                caller.take(tickets[n_told:n_done], answers.of(slice(n_told, n_done)), 0.0)

    def look_at_the_model(self) -> None:
        """There is no copy that could be out of date."""
