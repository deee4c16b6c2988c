"""moocore's exact hypervolume. Ctrl-C cannot stop it, so a long one has a process of its own."""

import pickle
import subprocess
import sys

from idea_kernels import non_dominated
from idea_kernels._runtime import Floats

# For each number of objectives, the most non-dominated rows that take under a second.
_QUICK = {1: 10**7, 2: 10**6, 3: 10**6, 4: 50_000, 5: 8_000, 6: 600, 7: 200, 8: 100, 9: 60, 10: 40}
_QUICK_AT_ANY = 26

_PROGRAM = """
import pickle, sys
sys.path[:] = pickle.load(sys.stdin.buffer)
F, corner = pickle.load(sys.stdin.buffer)
import moocore
print(float(moocore.hypervolume(F, ref=corner)))
"""


def moocore_volume(F: Floats, corner: Floats) -> float:
    import moocore

    most = _QUICK.get(F.shape[1], _QUICK_AT_ANY)
    is_python = sys.executable and not getattr(sys, "frozen", False)
    if is_python and len(F) > most and non_dominated(F).sum() > most:
        question = pickle.dumps(sys.path) + pickle.dumps((F, corner))
        done = subprocess.run([sys.executable, "-c", _PROGRAM], input=question, capture_output=True)
        if done.returncode == 0:
            return float(done.stdout.split()[-1])
    return float(moocore.hypervolume(F, ref=corner))
