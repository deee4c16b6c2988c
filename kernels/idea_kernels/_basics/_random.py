"""Counter-based random numbers: each is a function of its key, its row and its place alone.

So threads need share no generator, and a run's whole random state is its seed and its generation.
The function is SplitMix64 (Steele, Lea and Flood, 2014).
"""

import numpy as np

from .._runtime import Floats, helper, kernel

Stream = np.uint64


@helper
def bits(stream: np.uint64, place: int) -> np.uint64:
    z = stream + np.uint64(place + 1) * np.uint64(0x9E3779B97F4A7C15)
    z = (z ^ z >> np.uint64(30)) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ z >> np.uint64(27)) * np.uint64(0x94D049BB133111EB)
    return z ^ z >> np.uint64(31)


@helper
def row_stream(key: int, row: int) -> np.uint64:
    """Return the seed of a row's random stream. Keys that differ by 1 give unrelated streams."""
    return bits(bits(np.uint64(key), 0), row)


@helper
def uniform(stream: np.uint64, place: int) -> float:
    """Return the number in [0, 1) at this place in a stream."""
    return float(np.int64(bits(stream, place) >> np.uint64(11))) * 2.0**-53


@helper
def below(stream: Stream, place: int, n: int) -> int:
    """Return the whole number from 0 to n - 1 at this place in a stream."""
    return int(uniform(stream, place) * n)


@kernel
def uniform_rows(key: int, n_rows: int, n_columns: int) -> Floats:
    numbers = np.empty((n_rows, n_columns))
    for i in range(n_rows):
        stream = row_stream(key, i)
        for k in range(n_columns):
            numbers[i, k] = uniform(stream, k)
    return numbers
