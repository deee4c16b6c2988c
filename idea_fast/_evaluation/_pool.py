"""Our own pool: a thread for each process, which waits for it and can replace it."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from ._executors import Job, Workers
from ._parcels import by_value
from ._processes import Processes


class Pool(Workers):
    are_ours = True

    def __init__(self, n: int, **environment: str) -> None:
        super().__init__(ThreadPoolExecutor(n, "idea-fast worker"))
        self._processes = Processes(**environment)

    def submit(self, function: Callable[[Job], Any], job: Job) -> Any:
        prepare = getattr(job, "prepare", None)
        return self._executor.submit(self._processes.call, function, job, prepare)

    def close(self) -> None:
        self._processes.close()
        self._executor.shutdown(cancel_futures=True)

    def pickled(self, problem: object) -> bytes:
        try:
            return by_value(problem)
        except Exception as error:
            raise TypeError(
                f"the model cannot be sent to the workers: {error}. Make that object within the "
                f"model, or in a module that it imports."
            ) from None
