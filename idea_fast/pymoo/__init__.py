"""IDEA inside pymoo. This needs the `pymoo` extra."""

from .._support import needing

with needing("pymoo", extra="pymoo"):
    from ._algorithm import IDEA
    from ._survival import IDEASurvival

__all__ = ["IDEA", "IDEASurvival"]
