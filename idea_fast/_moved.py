"""The modules that stored pickles name, and where their contents are now.

A pickle names the module of each class and function in it. So whenever one that can reach a
pickle moves after a release, its old module gets a line here.
"""

import importlib
import sys

_MOVED = {
    "_benchmarks": "_problems._benchmarks",
    "_history": "_results._history",
    "_lattice": "_analysis._lattice",
    "_metrics": "_analysis._metrics",
    "_minimize": "_run._minimize",
    "_optimiser": "_run._optimiser",
    "_problem": "_problems._problem",
    "_result": "_results._result",
    "_run._survival": "_evolution._survival",
    "_runs": "_study._runs",
    "_scoring": "_study._scoring",
    "_survival": "_evolution._survival",
}  # `_study` became a folder, whose face offers what it held


def answer_to_old_names() -> None:
    for old, new in _MOVED.items():
        sys.modules[f"{__package__}.{old}"] = importlib.import_module(f".{new}", __package__)
