"""The wait for a first answer: from the wheel and from source. And the speed of the wheel."""

import re
import subprocess
import sys
import zipfile
from functools import partial
from operator import truediv

import pytest

from .runners import ROOT, Runner, compile_times, last_release
from .test_sharing import CASES

RUN = [sys.executable, "-m", "idea_fast", "run", "dtlz2", "--n-obj", "5", "--n-gen", "50"]
N_TURNS = 15


def ratios(runner, other, *case):
    """The first turn warms them."""
    return [runner(*case) / other(*case) for _ in range(1 + N_TURNS)][1:]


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


@pytest.mark.parametrize("case", [(126, 5, 50, "paper"), (2000, 5, 100, "plus")], ids=str)
def test_compiling_beside_the_last_release(case, timed, tmp_path):
    def turns():
        settings = {"NUMBA_CACHE_DIR": str(tmp_path), "OMP_WAIT_POLICY": "passive"}
        with Runner(**settings) as new, Runner(last_release(), **settings) as old:
            return [truediv(*compile_times([new, old], *case))]

    scene = f"a first run of `{case[3]}` from source, over the last release's"
    timed.note(ratios=timed("builds", lambda: turns, rounds=1, scene=scene, case=case))


@pytest.mark.parametrize("case", [(126, 5, 500), (2002, 10, 100), (10_626, 5, 50)], ids=str)
@pytest.mark.parametrize("variant", ["paper", "plus"])
def test_beside_the_last_release(variant, case, timed):
    with Runner() as new, Runner(last_release()) as old:
        scene, turns = (
            f"`{variant}`, over the last release",
            partial(ratios, new, old, *case, variant),
        )
        timed.note(ratios=timed("builds", lambda: turns, rounds=1, scene=scene, case=case))


@pytest.mark.parametrize(
    ("model", "case"),
    [("built in", (126, 5, 500)), ("built in", (10_626, 5, 50)), ("in Python", (126, 5, 500))],
    ids=str,
)
def test_a_checkpoint_beside_the_last_release(model, case, timed):
    with Runner() as new, Runner(last_release()) as old:
        scene = f"`paper` with a checkpoint and a quick model {model}, over the last release"
        turns = partial(ratios, new, old, *case, "paper", model)
        timed.note(ratios=timed("builds", lambda: turns, rounds=1, scene=scene, case=case))


@pytest.mark.parametrize("case", CASES, ids=str)
@pytest.mark.parametrize("variant", ["paper", "plus"])
def test_the_wheel_beside_a_native_build(variant, case, wheel, timed, tmp_path):
    with zipfile.ZipFile(wheel) as files:
        files.extractall(tmp_path)
    with Runner(tmp_path) as portable, Runner() as native:
        turns = partial(ratios, portable, native, *case, variant)
        scene = f"`{variant}` from the wheel, over a build for this processor"
        timed.note(ratios=timed("builds", lambda: turns, rounds=1, scene=scene, case=case))
