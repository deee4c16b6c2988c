"""The cache saves time, and whatever befalls it costs nothing else."""

import json
import shutil
from concurrent.futures import ThreadPoolExecutor

import pytest

from ...conftest import ROOT

pytestmark = pytest.mark.compiled

# It prints an answer, whether anything was compiled, and the number of warnings.
PROBE = """
import warnings, numpy as np
from numba.core import event
from idea_kernels._breeding import update_tally
from idea_kernels._basics import count
with warnings.catch_warnings(record=True) as heard, event.install_recorder("numba:run_pass") as log:
    warnings.simplefilter("always")
    update_tally(np.ones((6, 2)), np.arange(2), np.arange(2), 0, 0.5)
    print(count(np.ones(3, bool)), bool(log.buffer), len(heard))
"""
COMPILED, LOADED, UNKEPT = "3 True 0", "3 False 0", "3 True 1"


@pytest.fixture
def package(tmp_path):
    """A copy of the kernels, which `python` imports instead since it runs in that folder."""
    ignore = shutil.ignore_patterns("__pycache__")
    return shutil.copytree(ROOT / "kernels/idea_kernels", tmp_path / "idea_kernels", ignore=ignore)


@pytest.fixture
def probe(python, package, tmp_path):
    home = dict.fromkeys(["HOME", "XDG_CACHE_HOME"], str(tmp_path / "home"))
    return lambda first="", **settings: python(
        "-c", first + PROBE, **{**home, "NUMBA_CACHE_DIR": "", **settings}
    ).strip()


def test_an_edit_to_any_source_is_never_missed(probe, package):
    assert [probe(), probe()] == [COMPILED, LOADED]
    source = package / "_basics/_arrays.py"
    source.write_text(source.read_text().replace("    return total\n", "    return total + 1\n"))
    assert probe() == "4 True 0"


@pytest.mark.parametrize(
    "damage",
    [
        lambda content: b"",
        lambda content: content[: len(content) // 2],
        lambda content: content[:999] + bytes([content[999] ^ 1]) + content[1000:],
    ],
    ids=["empty", "cut short", "one bit"],
)
def test_a_damaged_file_is_compiled_anew_and_replaced(damage, probe, package):
    probe()
    for file in package.rglob("*.nbc"):
        file.write_bytes(damage(file.read_bytes()))
    assert [probe(), probe()] == [COMPILED, LOADED]


def test_a_full_disk_costs_one_warning_and_leaves_no_scraps(probe, package):
    assert (
        probe("import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (4000,) * 2)") == UNKEPT
    )
    (folder,) = package.glob("__pycache__/idea-kernels-*")
    assert [file.name for file in folder.iterdir()] == ["build.json"]


def test_the_users_own_folder_comes_next_and_then_one_warning(probe, package, tmp_path):
    (package / "__pycache__").touch()  # in a folder's place, as permissions do not stop root
    assert [probe(), probe()] == [COMPILED, LOADED]
    shutil.rmtree(tmp_path / "home")
    (tmp_path / "home").touch()
    assert [probe(), probe()] == [UNKEPT, UNKEPT]


def test_a_warning_that_cannot_be_shown_costs_nothing(python, tmp_path):
    (tmp_path / "file").touch()
    script = "import sys, idea_kernels._basics as b; sys.stderr.close(); print(b.arange(2))"
    assert python("-c", script, NUMBA_CACHE_DIR=str(tmp_path / "file")) == "[0 1]\n"


def test_a_cache_is_read_without_a_write(probe):
    probe()
    assert probe("import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (0, 0))") == LOADED


def test_of_processes_on_one_empty_cache_each_kernel_is_compiled_by_one(python, tmp_path):
    script = PROBE.replace("    update_tally(", "    (")

    def start(_):
        return python("-c", script, NUMBA_CACHE_DIR=str(tmp_path / "cache")).strip()

    with ThreadPoolExecutor(4) as pool:
        assert sorted(pool.map(start, range(4))) == [LOADED] * 3 + [COMPILED]


@pytest.fixture
def shipped(probe, package):
    """The manifest of kernels that lie where a wheel has them."""
    probe()
    (folder,) = package.glob("__pycache__/idea-kernels-*")
    return folder.rename(package / "_compiled") / "build.json"


def test_shipped_kernels_serve_any_processor_that_has_their_features(probe, shipped, package):
    build = json.loads(shipped.read_text())
    shipped.write_text(json.dumps({**build, "cpu": "another", "features": ""}))
    assert probe() == LOADED
    assert not list(package.glob("__pycache__/idea-kernels-*"))


@pytest.mark.parametrize("fits", [True, False])
def test_the_wider_build_is_taken_if_it_fits(fits, probe, shipped):
    wider = shutil.copytree(shipped.parent, shipped.parents[1] / "copy").rename(
        shipped.parent / "avx512"
    )
    (file,) = (shipped.parent if fits else wider).glob("update_tally-*")
    file.unlink()
    if not fits:
        (wider / shipped.name).write_text(
            json.dumps({**json.loads(shipped.read_text()), "features": "warp"})
        )
    assert probe() == LOADED


def test_a_damaged_shipped_kernel_is_named_and_compiled_once(probe, shipped, python):
    (file,) = shipped.parent.glob("update_tally-*")
    file.write_bytes(b"")
    assert probe() == COMPILED
    assert f"{file.name} that came with it is missing or damaged" in python.errors
    assert (probe(), python.errors) == (LOADED, "")


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"Numba": "0.1"}, "were built for Numba 0.1, not 0."),
        ({"Python": "2.7"}, "were built for Python 2.7, not 3.1"),
        ({"features": "warp"}, "need a processor with warp"),
        (None, "have no readable build.json"),
    ],
)
def test_shipped_kernels_that_do_not_fit_say_why(change, reason, probe, shipped, python):
    shipped.write_text(json.dumps({**json.loads(shipped.read_text()), **change}) if change else "")
    assert probe() == COMPILED
    assert python.errors.count(reason) == 1
    assert (probe(), python.errors) == (LOADED, "")
