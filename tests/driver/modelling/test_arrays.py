"""Permutations, subsets and shares, through everything that takes a variable."""

import itertools
import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import idea_fast as idea
from idea_fast import plot

from ..problems import assert_same_run

VARIABLES = {
    "speed": idea.Real(1, 2, step=0.25),
    "route": idea.Permutation(6),
    "stops": idea.Subset(6, size=(0, 3)),
    "fuel": idea.Choice(["gas", "oil"]),
    "blend": idea.Weights(4, total=100, most=2),
}
GOALS = {"objectives": {"time": "min", "gain": "max"}, "constraints": {"first": "<= 3"}}
OPTIONS = {"pop_size": 20, "n_gen": 12, "seed": 1}
START = {
    "speed": 1.5,
    "route": [2, 0, 1, 5, 4, 3],
    "stops": [True, False, False, False, True, False],
    "fuel": "oil",
    "blend": [25, 0, 75, 0],
}


def trip(d):
    assert (d["route"].dtype, d["stops"].dtype, d["blend"].dtype) == (np.int64, bool, float)
    assert sorted(d["route"]) == list(range(6))
    assert d["stops"].sum() <= 3
    assert (d["blend"].min(), d["blend"].sum()) == (0, pytest.approx(100))
    assert np.count_nonzero(d["blend"]) <= 2
    time = np.abs(np.diff(d["route"])).sum() / d["speed"] + d["stops"].sum() + d["blend"][3] / 50
    gain = d["stops"] @ d["route"] + d["blend"] @ np.arange(4) / 50 - d["speed"] * len(d["fuel"])
    return {"time": time, "gain": gain, "first": d["route"][0]}


TRIP = idea.Problem.from_variables(trip, VARIABLES, **GOALS)


def alone(variable, fun, n_obj=2):
    names = [f"f{k}" for k in range(n_obj)]
    return idea.Problem.from_variables(lambda d: fun(d["x"]), {"x": variable}, objectives=names)


@pytest.mark.parametrize(
    "options",
    [{}, {"unique": True}, {"unique": False}, {"grow": True, "pop_size": 400}, {"archive": "all"}],
)
def test_every_design_is_valid_and_has_its_own_values(options, variant):
    result = idea.minimize(TRIP, **OPTIONS | options, variant=variant)
    assert result.feasible
    assert_array_equal(TRIP.evaluate(result.designs)[0], result.F)
    assert result.X.shape[1] == 1 + 6 + 6 + 1 + 4


def test_no_design_is_evaluated_twice(variant):
    X = idea.minimize(TRIP, **OPTIONS, archive="all", variant=variant).archive.X
    assert len(np.unique(X, axis=0)) == len(X) == 240


@pytest.mark.parametrize(
    ("variable", "n"),
    [
        (idea.Permutation(5), 120),
        (idea.Subset(7), 128),
        (idea.Subset(9, size=(2, 3)), 120),
        (idea.Subset(4, size=4), 1),
    ],
)
def test_a_small_space_is_searched_to_its_end(variable, n, variant):
    problem = alone(variable, lambda x: [x @ np.arange(len(x)), x @ np.cos(np.arange(len(x)))])
    result = idea.minimize(problem, pop_size=10, unique=True, variant=variant, seed=1)
    assert (result.n_eval, result.message[:21]) == (n, "no new design is left")


@pytest.mark.compiled
def test_the_whole_front_of_a_small_tour_is_found(rng):
    distances = rng.random((2, 8, 8))

    def lengths(route):
        return distances[:, route, np.roll(route, 1)].sum(axis=1)

    every = np.array([lengths([0, *rest]) for rest in itertools.permutations(range(1, 8))])
    front = idea.merge([idea.Population(every, every, every[:, :0])]).F
    result = idea.minimize(alone(idea.Permutation(8), lengths), pop_size=60, n_gen=100, seed=1)
    assert idea.igd_plus(result.F, front) < 0.02


@pytest.mark.compiled
def test_a_concave_front_is_covered_though_no_weighted_sum_finds_it():
    def arc(x):
        angle = x[:20].mean() * np.pi / 2
        return (1 + x[20:].mean()) * np.array([np.cos(angle), np.sin(angle)])

    F = idea.minimize(alone(idea.Subset(60), arc), pop_size=60, n_gen=100, seed=1).F
    assert np.isclose(np.linalg.norm(np.unique(F, axis=0), axis=1), 1).sum() >= 20


@pytest.mark.compiled
@pytest.mark.parametrize("target", [[0.5, 0.3, 0.2] + [0] * 27, np.arange(1, 9) / 36])
def test_shares_reach_a_sparse_or_a_dense_optimum(target):
    problem = alone(idea.Weights(len(target)), lambda x: np.abs(x - target).sum() + np.arange(2))
    (best, *_) = idea.minimize(problem, pop_size=40, n_gen=150, seed=1).X
    assert_allclose(best, target, atol=0.01)


@pytest.mark.compiled
def test_plain_bits_are_bred_as_a_subset(rng):
    gains = rng.random((2, 300)) - 0.5
    problem = idea.Problem(
        lambda X: X @ gains.T, 0, [1] * 300, n_obj=2, vectorized=True, integrality=True
    )
    result = idea.minimize(problem, pop_size=60, n_gen=200, seed=1)
    assert result.F.sum(axis=1).min() < 0.99 * gains.sum(axis=0).clip(max=0).sum()


@pytest.mark.parametrize(
    "x0",
    [
        START,
        [START],
        pd.DataFrame([START]),
        {**START, "route": "2 0 1 5 4 3", "stops": "0 4", "blend": "25 0 75 0"},
        [1.5, 2, 0, 1, 5, 4, 3, 1, 0, 0, 0, 1, 0, 1, 25, 0, 75, 0],
    ],
    ids=["dict", "list", "table", "texts", "row"],
)
def test_x0_is_evaluated_first(x0):
    first = idea.minimize(TRIP, **OPTIONS, x0=x0, archive="all").archive.designs[0]
    assert {name: np.asarray(value).tolist() for name, value in first.items()} == START


def test_a_design_that_is_one_array_is_no_table():
    assert alone(idea.Permutation(3), lambda x: x[:2]).evaluate({"x": [2, 0, 1]}).tolist() == [2, 0]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"route": [0, 1, 2, 3, 4, 4]}, r"'route'\] is \[0, 1, 2, 3, 4, 4\].*each of 0 to 5 once"),
        ({"route": [1, 2, 3, 4, 5, 6]}, "each of 0 to 5 once"),
        ({"route": [0, 1, 2]}, r"'route'\] must have shape \(6,\)"),
        ({"route": "a b c"}, "not numbers with spaces"),
        ({"stops": [True] * 6}, r"as many True as Subset\(n=6, size=\(0, 3\)\)"),
        ({"stops": "1 1"}, "the chosen among 0 to 5, each once"),
        ({"stops": "6"}, "the chosen among 0 to 5"),
        ({"blend": [50, 49, 0, 0]}, "add up to 100"),
        ({"blend": [110, -10, 0, 0]}, "none negative"),
        ({"blend": [50, 25, 25, 0]}, "at most 2 above 0"),
        ({"blend": [np.nan, 100, 0, 0]}, "add up to 100"),
    ],
)
def test_an_invalid_x0_is_refused(change, message):
    with pytest.raises(ValueError, match=message):
        idea.minimize(TRIP, x0=START | change)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: idea.Permutation(1), "Permutation's n"),
        (lambda: idea.Permutation(2.5), "Permutation's n"),
        (lambda: idea.Permutation(10**12), "100,000"),
        (lambda: idea.Subset(5, size=6), "Subset's size"),
        (lambda: idea.Subset(5, size=(3, 2)), "reversed"),
        (lambda: idea.Weights(5, total=0), "positive"),
        (lambda: idea.Weights(5, most=6), "Weights' most"),
        (lambda: idea.minimize(TRIP, screen=True), "cannot model a Permutation"),
        (lambda: idea.minimize(alone(idea.Subset(10**5), sum), pop_size=10**6), "the limit is"),
    ],
)
def test_what_cannot_be_is_refused(make, message):
    with pytest.raises((TypeError, ValueError), match=message):
        make()


def test_each_is_one_cell_of_a_table_and_comes_back(tmp_path):
    everything = idea.minimize(TRIP, **OPTIONS, x0=START, archive="all").archive
    table = everything.to_pandas()
    assert table.loc[0, ["route", "stops", "blend"]].tolist() == [
        "2 0 1 5 4 3",
        "0 4",
        "25.0 0 75.0 0",
    ]
    assert {0, 1} < set(table.stops.str.split().map(len))
    everything.to_csv(path := tmp_path / "all.csv")
    assert_array_equal(idea.read_csv(path, problem=TRIP).X, everything.X)
    for known in everything, path, table, pd.read_csv(path), pl.read_csv(path):
        result = idea.minimize(TRIP, **OPTIONS | {"n_gen": 1}, known=known, archive="all")
        assert_allclose(result.archive.X[:240], everything.X, rtol=1e-14)
    plot.explore(everything, tmp_path / "page.html")
    assert idea.read_csv(path, objectives=GOALS["objectives"]).designs[0]["route"] == "2 0 1 5 4 3"


def test_ask_and_tell_with_pickles_and_sorted_tables(variant):
    opt = idea.IDEA.from_variables(VARIABLES, **GOALS, **OPTIONS, variant=variant)
    while not opt.done:
        table = pd.DataFrame([design | trip(design) for design in opt.ask()])
        opt = pickle.loads(pickle.dumps(opt))
        opt.tell(table.sort_values("time"))
    assert_same_run(opt.result(), idea.minimize(TRIP, **OPTIONS, variant=variant))
    assert_array_equal(
        pickle.loads(pickle.dumps(opt.result())).designs[0]["route"],
        opt.result().designs[0]["route"],
    )


def test_a_few_at_a_time():
    opt = idea.IDEA.from_variables(VARIABLES, **GOALS, **OPTIONS, archive="all")
    while designs := opt.ask(3):
        for design in reversed(designs):
            opt.tell(trip(design), designs=design)
    assert len(np.unique(opt.archive.X, axis=0)) == opt.n_eval == 240


def test_a_checkpoint_goes_on_exactly_and_knows_the_variables(tmp_path, variant):
    options = OPTIONS | {"checkpoint": tmp_path / "run.npz", "variant": variant}
    idea.minimize(TRIP, **options, callback=lambda opt: opt.n_gen == 5)
    assert_same_run(idea.minimize(TRIP, **options), idea.minimize(TRIP, **OPTIONS, variant=variant))
    other = idea.Problem.from_variables(
        trip, VARIABLES | {"stops": idea.Subset(6, size=2)}, **GOALS
    )
    with pytest.raises(ValueError, match=r"'stops' was Subset\(n=6, size=\(0, 3\)\)"):
        idea.minimize(other, **options)


@pytest.mark.compiled
def test_on_workers():
    assert_same_run(idea.minimize(TRIP, **OPTIONS, workers=2), idea.minimize(TRIP, **OPTIONS))


@pytest.mark.parametrize("as_cell", [np.asarray, np.ndarray.tolist])
def test_a_file_that_pandas_wrote_from_the_designs(as_cell, tmp_path):
    result = idea.minimize(TRIP, **OPTIONS)
    table = result.to_pandas()
    for name in "route", "stops", "blend":
        table[name] = [as_cell(design[name]) for design in result.designs]
    table.to_csv(tmp_path / "front.csv")
    assert_allclose(idea.read_csv(tmp_path / "front.csv", problem=TRIP).X, result.X, atol=1e-6)


def test_a_very_long_route_comes_back_from_a_file(tmp_path):
    problem = alone(idea.Permutation(40_000), lambda x: (x[0], -x[0]))
    (result := idea.minimize(problem, pop_size=4, n_gen=1)).to_csv(tmp_path / "front.csv")
    assert_array_equal(idea.read_csv(tmp_path / "front.csv", problem=problem).X, result.X)


def test_a_share_that_rounding_made_negative_is_0():
    problem = alone(idea.Weights(3), lambda x: x[1:])
    assert problem.evaluate({"x": [0.9, 0.1, 1 - 0.9 - 0.1]}).tolist() == [0.1, 0]


def test_most_is_no_limit_on_a_share():
    with pytest.raises(TypeError, match="counts the shares"):
        idea.Weights(5, most=1.0)


def test_a_missing_column_is_named_though_cells_have_spaces(tmp_path):
    table = idea.minimize(TRIP, **OPTIONS).to_pandas()
    table.drop(columns="gain").to_csv(tmp_path / "front.csv", index=False)
    with pytest.raises(ValueError, match=r"no column 'gain'.*route"):
        idea.read_csv(tmp_path / "front.csv", problem=TRIP)


def test_a_repair_cannot_be_added_to_a_stored_run(tmp_path):
    idea.minimize(TRIP, **OPTIONS, checkpoint=(path := tmp_path / "run.npz"))
    slow = idea.Problem.from_variables(trip, VARIABLES, **GOALS, repair=lambda d: d | {"speed": 1})
    with pytest.raises(ValueError, match="had no repair"):
        idea.minimize(slow, **OPTIONS, checkpoint=path)
    assert {d["speed"] for d in idea.minimize(slow, **OPTIONS, x0=path).designs} == {1}


def test_a_vectorised_model_that_sums_over_its_designs_is_refused():
    problem = idea.Problem.from_variables(
        lambda d: (d["x"][:, 0], d["x"].sum()),
        {"x": idea.Subset(9)},
        objectives=["a", "b"],
        vectorized=True,
    )
    with pytest.raises(ValueError, match="'b' needs a value for each row"):
        idea.minimize(problem, **OPTIONS)
