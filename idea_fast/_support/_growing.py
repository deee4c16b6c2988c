"""Arrays that grow at their end, in time proportional to what is added."""

from typing import Any

import numpy as np
from numpy.typing import NDArray


class Log:
    """The room behind one growing array. A shorter view of it, handed out earlier, stays valid."""

    def __init__(self, expected: int = 0) -> None:
        self._expected = expected  # rows: room that is never written to takes no memory
        self._room: NDArray[Any] = np.empty(0)

    def extended(self, rows: NDArray[Any], more: NDArray[Any]) -> NDArray[Any]:
        """`rows`, then `more`. This overwrites any earlier extension of the same `rows`."""
        size = len(rows) + len(more)
        if rows.base is not self._room or size > len(self._room):
            room = np.empty((max(size + size // 2, self._expected), *rows.shape[1:]), rows.dtype)
            room[: len(rows)] = rows
            self._room = room
        self._room[len(rows) : size] = more
        return self._room[:size]

    def with_row(self, rows: NDArray[Any], n: int, row: NDArray[Any]) -> NDArray[Any]:
        """The first n of `rows`, then this one."""
        if rows.base is not self._room or n == len(self._room):
            return self.extended(rows[:n], row[None])
        self._room[n] = row
        return self._room[: n + 1]
