import pickle

import numpy as np
import pytest

import idea_fast as idea
from idea_fast._core.selection import VARIANTS, scouts_share
from idea_kernels._breeding import MatingRates

from ..problems import DTLZ2, NAMES, QUICK, VARIABLES, assert_same_run, beam, named, small


def tally(near, far, moved, drifted=0, by_scouts=0):
    """After this many in a thousand of each kind have survived."""
    return np.c_[[1000.0] * 6, [near, far, moved, drifted, by_scouts, 0]]


def rates(*survivors, n_obj=2, variant="plus", **options):
    return VARIANTS[variant].rates(tally(*survivors), n_obj, **options)


def test_paper_learns_nothing():
    assert rates(0, 500, 900, 900, variant="paper") == MatingRates(0.7, 0.0, 0.0)


def test_plus_favours_the_kinds_that_survive_and_gives_up_none():
    assert rates(500, 0, 0, 0) == MatingRates(0.9, 0.05, 0.05)
    assert rates(0, 100, 900, 900) == MatingRates(0.5, 0.8, 0.5)
    # Each rate is 1 / (1 + (ratio / worth) ** 2). For the drift the ratio is of odds: 1.277.
    assert rates(250, 200, 375, 229) == pytest.approx((0.5, 0.5, 0.181), abs=1e-3)


def test_bits_are_mixed_between_neighbours_whoever_survives():
    assert rates(0, 900, 0, on_bits=True).p_neighbour == 0.9


def test_with_many_objectives_moved_children_must_do_far_better():
    shares = [rates(200, 200, 200, n_obj=n_obj).moved for n_obj in (2, 3, 5, 15)]
    assert shares == pytest.approx([0.265, 0.265, 0.115, 0.05], abs=1e-3)
    assert rates(20, 20, 200, n_obj=15).moved > 0.5


def test_scouts_breed_as_much_as_their_children_bring():
    assert scouts_share(tally(300, 300, 300, 300, by_scouts=0), 100) == 0.05
    assert scouts_share(tally(10, 10, 10, 10, by_scouts=300), 100) == 0.9


def test_scouts_take_over_when_a_long_run_has_stalled():
    stalled = tally(5, 5, 5, 5, by_scouts=0)
    assert scouts_share(stalled, 5) < 0.1 < 0.8 < scouts_share(stalled, 150)


@pytest.mark.parametrize(("problem", "name"), [(small(), "plus"), (DTLZ2, "paper")])
def test_the_default_follows_the_problem(problem, name):
    result = idea.minimize(problem, **QUICK)
    assert_same_run(result, idea.minimize(problem, variant=name, **QUICK))
    assert pickle.loads(pickle.dumps(result)).variant == name
    assert f"variant {name}" in result._repr_html_()


def test_ask_and_tell_and_screening_use_plus():
    optimiser = idea.IDEA.from_variables(VARIABLES, **NAMES, **QUICK)
    optimiser.tell([beam(design) for design in optimiser.ask()])
    assert optimiser.result().variant == "plus"
    assert idea.minimize(DTLZ2, screen=True, max_evals=45, seed=1).variant == "plus"


@pytest.mark.parametrize("problem", [named(), DTLZ2])
def test_a_checkpoint_keeps_its_variant(problem, variant, tmp_path):
    options = {"pop_size": 12, "seed": 1, "checkpoint": tmp_path / "run.npz"}
    idea.minimize(problem, n_gen=3, variant=variant, **options)
    assert idea.minimize(problem, n_gen=5, **options).variant == variant
    with pytest.raises(ValueError, match="variant"):
        idea.minimize(problem, n_gen=7, variant=({"paper", "plus"} - {variant}).pop(), **options)
