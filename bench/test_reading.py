"""How the time to read a front back grows with its rows."""

from functools import partial

import numpy as np
import pytest

import idea_fast as idea

FORMS = {"as written": {}, "semicolons and decimal commas": str.maketrans(",.", ";,")}


@pytest.mark.parametrize("n", [1000, 10_000, 100_000])
@pytest.mark.parametrize("form", FORMS)
def test_read_csv(form, n, timed, tmp_path):
    rows, path = np.random.default_rng(0).random((n, 12)), tmp_path / "front.csv"
    idea.Population(rows[:, :7], rows[:, 7:], rows[:, :0]).to_csv(path)
    path.write_text(path.read_text().translate(FORMS[form]))
    read = timed("reading", lambda: partial(idea.read_csv, path), rounds=3, form=form, n=n)
    assert np.array_equal(read.F, rows[:, 7:])
