"""IDEA inside pymoo. This needs the `pymoo` extra."""

from .._support.messages import needing

with needing("pymoo", extra="pymoo"):
    from ._algorithm import IDEA, IDEAPlus
    from ._survival import IDEASurvival

__all__ = ["IDEA", "IDEAPlus", "IDEASurvival"]

IDEA.__module__ = IDEAPlus.__module__ = IDEASurvival.__module__ = __name__  # for their pickles
