"""The array types that kernels take and return. All are C-contiguous; rows are members."""

from collections.abc import Callable
from typing import Any, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Singles: TypeAlias = NDArray[np.float32]
Ints: TypeAlias = NDArray[np.int64]
Mask: TypeAlias = NDArray[np.bool_]

Function = TypeVar("Function", bound=Callable[..., Any])
Kinds: TypeAlias = tuple[Any, ...]  # Numba's types of a call's arguments

NOBODY = -1  # in place of a member's index, where there is no such member
