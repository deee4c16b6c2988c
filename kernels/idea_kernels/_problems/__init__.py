"""The objectives of the built-in problems."""

from . import _dtlz as dtlz
from . import _wfg as wfg

__all__ = ["dtlz", "wfg"]
