import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from hypothesis import HealthCheck, settings

from idea_kernels._runtime import all_threads

from .awkward import COMPILED, KINDS

ROOT = Path(__file__).parent.parent

# The tests' processes share the cores, so idle threads must not spin on them.
os.environ.setdefault("OMP_WAIT_POLICY", "passive")

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=150 if COMPILED else 10,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


def pytest_collection_modifyitems(items):
    if not COMPILED:
        for item in items:
            if "compiled" in item.keywords or isinstance(item, pytest.DoctestItem):
                item.add_marker(pytest.mark.skip(reason="the JIT is off"))
            # Interpreted, NumPy warns of what compiled code means to let pass, as in a hash.
            item.add_marker(pytest.mark.filterwarnings("ignore:.*encountered in"))


@pytest.fixture(scope="session", autouse=True)
def _threads():
    """Or a busy machine would leave the parallel forms untested."""
    with all_threads():
        yield


@pytest.fixture(params=KINDS, ids=lambda kind: kind.__name__)
def kind(request):
    return request.param


@pytest.fixture(params=["paper", "plus"])
def variant(request):
    return request.param


@pytest.fixture
def rng():
    return np.random.default_rng(1)


def environment(**variables):
    paths = os.pathsep.join([str(ROOT), str(ROOT / "kernels")])
    return {**os.environ, "PYTHONPATH": paths, **variables}


@pytest.fixture
def python(tmp_path):
    """Runs Python with these arguments in a process of its own, and returns what it printed.

    What it wrote to standard error is kept as `python.errors`.
    """

    def run(*arguments, **variables):
        done = subprocess.run(
            [sys.executable, *map(str, arguments)],
            env=environment(**variables),
            cwd=tmp_path,
            capture_output=True,
            text=True,
            timeout=400,
        )
        assert done.returncode == 0, done.stdout + done.stderr
        run.errors = done.stderr
        return done.stdout

    return run
