"""IDEA inside pymoo. This needs the `pymoo` extra."""

from .._support import needing

with needing("pymoo", extra="pymoo"):
    from ._algorithm import IDEA, IDEAPlus
    from ._survival import IDEASurvival

__all__ = ["IDEA", "IDEAPlus", "IDEASurvival"]
