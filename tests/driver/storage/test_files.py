"""Files stay where and as the user put them."""

import fcntl
import io
import os
import shutil
import sys
from pathlib import Path

import pytest

import idea_fast as idea
from idea_fast._support.files import replacing

from ..problems import QUICK, plane, small


def test_a_file_keeps_its_permissions_even_while_it_is_written(tmp_path):
    (path := tmp_path / "front.csv").touch()
    path.chmod(0o640)
    with replacing(path) as file:
        assert os.fstat(file.fileno()).st_mode & 0o777 == 0o640
    assert path.stat().st_mode & 0o777 == 0o640


def test_a_file_that_another_program_holds_is_tried_again(tmp_path, monkeypatch):
    refusals, replace = [PermissionError()] * 2, Path.replace

    def held(draft, path):
        if refusals:
            raise refusals.pop()
        replace(draft, path)

    monkeypatch.setattr(Path, "replace", held)
    with replacing(tmp_path / "a") as file:
        file.write(b"new")
    assert (tmp_path / "a").read_bytes() == b"new"


def test_macos_is_asked_for_the_disk_itself(tmp_path, monkeypatch):
    asked = []
    monkeypatch.setattr(fcntl, "F_FULLFSYNC", 51, raising=False)
    monkeypatch.setattr(fcntl, "fcntl", lambda descriptor, command: asked.append(command))
    with replacing(tmp_path / "a"):
        pass
    assert asked == [51]


def test_a_checkpoint_is_written_again_once_its_folder_is_back(tmp_path, monkeypatch):
    def purge(opt):
        os.chdir("/")
        if opt.n_gen in (2, 5):
            (shutil.rmtree if opt.n_gen == 2 else os.mkdir)(tmp_path / "scratch")

    monkeypatch.setattr("idea_fast._storage.checkpoint._WORK_PER_WRITE", 0)
    monkeypatch.chdir(tmp_path)
    Path("scratch").mkdir()
    with pytest.warns(RuntimeWarning, match="NOT SAVED"):
        first = idea.minimize(small(), **QUICK, checkpoint="scratch/run.npz", callback=purge)
    again = idea.minimize(small(), **QUICK, checkpoint=tmp_path / "scratch/run.npz")
    assert again.elapsed == first.elapsed


def test_a_smaller_budget_that_is_spent_gives_the_run_as_it_stands(tmp_path):
    calls, path = [], tmp_path / "run.npz"
    problem = small(lambda x: calls.append(x) or plane(x))
    for budget in [{"n_gen": 3}, {"max_evals": 60}] * 2 + [{"n_gen": 3}]:
        result = idea.minimize(problem, pop_size=12, **budget, checkpoint=path, recheck=False)
    assert (len(calls), result.n_eval) == (60, 60)
    assert result.message == "reached n_gen=3, and had gone on to generation 5"


@pytest.mark.parametrize("state", ["closed", "ascii", "none"])
def test_a_console_that_fails_costs_only_the_display(state, monkeypatch):
    console = io.TextIOWrapper(io.BytesIO(), "ascii")
    if state == "closed":
        console.close()
    monkeypatch.setattr(sys, "stderr", None if state == "none" else console)
    assert idea.minimize(small(), **QUICK, verbose=True).n_gen == 8
