"""The objectives of the built-in problems, and the loop over a user's compiled model."""

from . import _dtlz as dtlz
from . import _wfg as wfg
from ._designs import Field, Form, form_of
from ._foreign import NO_SEEDS, calling, evaluate_jitted, seed_compiled_code

__all__ = [
    "NO_SEEDS",
    "Field",
    "Form",
    "calling",
    "dtlz",
    "evaluate_jitted",
    "form_of",
    "seed_compiled_code",
    "wfg",
]
