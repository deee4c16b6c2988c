"""Warnings that point to the user's own call, however deep in ours they arise."""

import sys
import traceback
import warnings


def warn(message: str) -> None:
    frames = traceback.walk_stack(sys._getframe())
    modules = (str(frame.f_globals.get("__name__")) for frame, _ in frames)
    is_ours = [module.startswith(("idea_fast.", "contextlib")) for module in modules]
    warnings.warn(message, RuntimeWarning, stacklevel=[*is_ours, False].index(False) + 1)
