"""The wait for a first answer: from the wheel and from source."""

import re
import subprocess
import sys
from functools import partial

import pytest

from .runners import ROOT

RUN = [sys.executable, "-m", "idea_fast", "run", "dtlz2", "--n-obj", "5", "--n-gen", "50"]


@pytest.fixture(scope="module")
def wheel():
    subprocess.run(["make", "wheel"], cwd=ROOT, check=True)
    (file,) = (ROOT / "dist").glob("*.whl")
    return file


@pytest.mark.parametrize(
    ("page", "case"), [("README.md", "README's example"), ("docs/guide.md", "guide's first model")]
)
def test_a_fresh_install(page, case, wheel, timed, tmp_path):
    subprocess.run([sys.executable, "-m", "venv", tmp_path], check=True)
    python = tmp_path / "bin/python"
    subprocess.run([python, "-m", "pip", "install", "--quiet", wheel], check=True)
    script = re.search(r"^```python\n(.*?)^```", (ROOT / page).read_text(), re.S | re.M)[1]
    run = partial(subprocess.check_output, [python, "-I", "-c", script], cwd=tmp_path)
    timed("start", lambda: run, rounds=1, case=f"wheel, in a fresh environment: the {case}")


@pytest.mark.parametrize(
    ("command", "case"), [(RUN, "the first run"), ([*RUN[:3], "compile"], "`idea-fast compile`")]
)
def test_an_empty_cache(command, case, timed, tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    run = partial(subprocess.check_output, command)
    timed("start", lambda: run, rounds=1, case=f"source: {case}")


def test_a_full_cache(timed):
    timed(
        "start", lambda: partial(subprocess.check_output, RUN), rounds=7, case="source: later runs"
    )
