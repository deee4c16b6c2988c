"""The objectives of the built-in problems, and the loop over a user's compiled model."""

from . import _dtlz as dtlz
from . import _wfg as wfg
from ._foreign import calling, evaluate_jitted

__all__ = ["calling", "dtlz", "evaluate_jitted", "wfg"]
