"""How a model gets to the workers."""

from contextlib import ExitStack

from .._problems import Problem
from .._support import Warner
from ._executors import Workers
from ._parcels import Parcel, UnreachableError

_LARGE = 50_000  # bytes of a pickled problem


class Shipper:
    """Threads share the problem. Other workers get a parcel, or failing that a copy each time."""

    def __init__(self, problem: Problem, workers: Workers) -> None:
        self._problem, self._workers = problem, workers
        self._cargo: Problem | Parcel = problem
        self._takes_parcels = self._is_stale = not workers.are_threads
        self.is_light = True  # whether a task is cheap to send
        self._is_large, self._say_once = False, Warner()
        self._left, self._left_before = ExitStack(), ExitStack()

    def cargo(self) -> Problem | Parcel:
        if self._is_stale:
            self._pack()
            self._is_stale = False
        return self._cargo

    def outdate(self) -> None:
        self._is_stale = self._takes_parcels

    def do_without_parcels(self, error: UnreachableError) -> None:
        """As for workers on another machine."""
        if self._workers.are_ours:
            raise RuntimeError(f"the workers cannot load the model: {error}") from None
        self._cargo, self._takes_parcels = self._problem, False
        self.is_light &= not self._is_large

    def close(self) -> None:
        with self._left_before:
            self._left.close()

    def _pack(self) -> None:
        content = self._workers.pickled(self._problem)
        if content and isinstance(self._cargo, Parcel) and self._cargo.holds(content):
            return
        self._left_before.close()  # a task that is out may have yet to open the last one
        self._left_before, self._left = self._left, ExitStack()
        traits = self._problem._traits()
        if traits.generators and (self._workers.count() > 1 or not content):
            self._say_once(
                f"each worker has a copy of the model's random generator, {traits.generators[0]}, "
                f"so they all draw the same numbers. Make a generator within each call instead."
            )
        self._cargo, self.is_light = self._problem, content is not None
        if content:
            # A cluster in this process has several threads too.
            original = None if self._workers.is_a_cluster else self._problem
            self._cargo, self._is_large = Parcel(original, content, traits), len(content) > _LARGE
            try:
                if self._is_large:
                    self._cargo = self._left.enter_context(self._workers.left_for_them(self._cargo))
            except OSError:  # no room, or a worker that has just gone
                self.is_light = False
