"""Whatever has names is read by name, and nothing is dropped on the way to a float."""

import io
import pickle
from collections import namedtuple
from dataclasses import make_dataclass
from types import SimpleNamespace

import numba
import numpy as np
import pandas as pd
import pint
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import idea_fast as idea

from ..problems import NAMES, QUICK, VARIABLES, beam, named, plane, small


def asked(n_gen=0, variables=VARIABLES, size=30):
    """An optimiser, and the table that answers it."""
    opt = idea.IDEA.from_variables(variables, **NAMES, pop_size=size, seed=1, archive="all")
    for _ in range(n_gen):
        opt.tell([beam(design) for design in opt.ask()])
    return opt, pd.DataFrame([d | beam(d)[0] | beam(d)[1] for d in opt.ask()])


def assert_told_right(opt, table, rtol=0):
    newest = opt.archive.to_pandas()[-len(table) :]
    for name in "mass", "stiffness", "stress":
        assert_allclose(newest[name], table[name], rtol=rtol)


def through_text(table, form):
    variables = table[list(VARIABLES)].to_csv(float_format=form, index=False)
    return table.assign(**pd.read_csv(io.StringIO(variables)).set_index(table.index))


FORMS = {
    "upper case": lambda t: t.rename(columns=lambda name: f" {name.upper()}"),
    "with units": lambda t: t.rename(columns={"mass": "Mass (kg)", "depth": "depth [m]"}),
    "as the index": lambda t: t.set_index(["metal", "depth"]),
    "records": lambda t: t.to_dict("records"),
    "columns": lambda t: t.to_dict("list"),
    "series": lambda t: [row for _, row in t.iterrows()],
    "named tuples": lambda t: list(t.itertuples()),
    "dataclasses": lambda t: [make_dataclass("Row", t)(**row) for row in t.to_dict("records")],
    "namespaces": lambda t: [SimpleNamespace(**row) for row in t.to_dict("records")],
    "structured": lambda t: t.to_records(),
    "Polars": pl.from_pandas,
    "Polars columns": lambda t: pl.from_pandas(t).to_dict(),
    "Arrow": pa.Table.from_pandas,
    "Arrow columns": lambda t: {name: pa.Table.from_pandas(t)[name] for name in t},
    "Arrow batch": pa.RecordBatch.from_pandas,
    "single precision": lambda t: t.astype({"depth": np.float32, "rate": np.float32}),
    "15 digits": lambda t: through_text(t, "%.15g"),
    "4 digits": lambda t: through_text(t, "%.4g"),
    "4 decimals": lambda t: through_text(t, "%.4f"),
    "one variable": lambda t: t.drop(columns=["ribs", "metal", "rate"]),
}


@pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
def test_a_shuffled_table_is_matched_by_its_designs(form):
    opt, table = asked()
    opt.tell(form(table.sample(frac=1, random_state=1).iloc[:, ::-1]))
    assert_told_right(opt, table)


@pytest.mark.parametrize("form", ["%.15g", "%.6g", "%.3f", "%.1f"])
def test_close_designs_are_matched_rightly_or_not_at_all(form):
    opt, table = asked(n_gen=25, size=200)
    try:
        opt.tell(through_text(table.sort_values("mass"), form))
    except ValueError:
        assert form != "%.15g"
        opt.tell(through_text(table, form))  # in the order asked, which settles it
    assert_told_right(opt, table, rtol=1e-9)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda t: t.assign(depth=t.depth.mask(t.index == 4, 9.5)), "row 4 of F belongs to no"),
        (lambda t: t.iloc[[1, *range(1, 30)]], "repeats the design"),
        (lambda t: t.sort_values("mass").drop(columns=["depth", "rate", "ribs"]), "ambiguous"),
        (lambda t: t.assign(metal="tin"), r"F\[0\]\['metal'\] is 'tin', which is no option"),
        (lambda t: t.rename(columns={"mass": "Mass"}).assign(MASS=1), "two columns named mass"),
        (lambda t: t.drop(columns="stress"), "lacks 'stress'"),
        (lambda t: {**t, "mass": t.mass[::-1]}, "different indexes"),
        (lambda t: t[1:], "29 answers, but 30"),
        (lambda t: asked(n_gen=1)[1], "belongs to no design"),
    ],
)
def test_a_table_that_does_not_fit_is_refused_and_can_be_told_again(spoil, message):
    opt, table = asked()
    with pytest.raises(ValueError, match=message):
        opt.tell(spoil(table))
    opt.tell(table)
    assert_told_right(opt, table)


def test_constraints_that_cannot_follow_a_sorted_table_are_refused():
    opt, table = asked()
    with pytest.raises(ValueError, match="those of G do not say whose"):
        opt.tell(table.sort_values("mass"), table["stress"].tolist())


FOREIGN = {
    "pandas": lambda t: t,
    "Polars": pl.from_pandas,
    "Arrow": pa.Table.from_pandas,
    "structured": lambda t: t.to_records(index=False),
    "named tuples": lambda t: list(t.itertuples(index=False)),
    "series": lambda t: [row for _, row in t.iterrows()],
}


@pytest.mark.parametrize("form", FOREIGN.values(), ids=FOREIGN)
def test_nothing_with_other_names_is_read_by_position(form):
    (opt, table), plain = asked(), idea.IDEA(0, [1, 1], n_obj=2, pop_size=30, seed=1)
    plain.ask()
    other = form(table[["stiffness", "mass"]].set_axis(["k", "weight"], axis=1))
    calls = [
        lambda: opt.tell(other, table["stress"].to_numpy()),
        lambda: plain.tell(other),
        lambda: idea.IDEA(0, [1e9, 1e9], n_obj=2, x0=other),
        lambda: idea.IDEA.from_variables(VARIABLES, **NAMES, ref_dirs=other),
        lambda: idea.igd(table[["mass", "stiffness"]], other),
    ]
    for call in calls:
        with pytest.raises(ValueError, match=r"lacks '(mass|f1|x1)'; it has 'k', 'weight'"):
            call()
    opt.tell(table)
    assert_told_right(opt, table)


def test_single_records_with_other_names_are_refused_too():
    other, Answer = pd.Series({"a": 1, "b": 0, "c": 1}), namedtuple("Answer", "a b c")
    calls = [
        lambda: small(maximize=other),
        lambda: small(lambda x: other).evaluate([0, 0, 0]),
        lambda: small(numba.njit(lambda x: Answer(x[0], x[1], x[2]))).evaluate([0, 0, 0]),
        lambda: idea.hypervolume(np.zeros((1, 3)), ref_point=other),
        lambda: idea.pick(idea.minimize(small(), **QUICK), weights=other),
    ]
    for call in calls:
        with pytest.raises(ValueError, match=r"lacks 'f1'|is by name"):
            call()


def test_an_index_that_shows_a_reordering_is_refused():
    opt, table = asked()
    values, designs = table[["mass", "stiffness", "stress"]], table[list(VARIABLES)]
    shuffled = values.sort_values("mass")
    calls = [
        lambda: opt.tell(shuffled),
        lambda: opt.tell(shuffled.set_index(shuffled.index + 100)),
        lambda: opt.tell(dict(shuffled)),
        lambda: opt.tell(values, shuffled["stress"]),
        lambda: opt.tell(values, designs=designs[::-1]),
        lambda: small(lambda X: pd.DataFrame(X)[::-1], vectorized=True).evaluate(np.eye(3)),
    ]
    for call in calls:
        with pytest.raises(ValueError, match="rows were reordered"):
            call()
    opt.tell(shuffled, designs=designs.loc[shuffled.index])
    assert_told_right(opt, table)


def test_no_extra_column_says_which_design_a_row_is():
    opt, table = asked()
    backwards = table[list(VARIABLES)][::-1].reset_index(drop=True)
    extra = backwards.add_prefix("old ").assign(of=backwards.to_dict("records"))
    opt.tell(table.drop(columns=list(VARIABLES)).join(extra))
    assert_told_right(opt, table)


def test_designs_that_are_told_one_by_one_need_no_search(monkeypatch):
    opt, table = asked()
    monkeypatch.setattr("idea_fast._optimiser.match", pytest.fail)
    monkeypatch.setattr("idea_fast._core.rows.Pending.request", pytest.fail)
    for row in table[::-1].to_dict("records"):
        opt.tell(row, designs=row)
    assert_told_right(opt, table)


def test_numbered_columns_are_names_too():
    opt = idea.IDEA(
        pd.Series({"a": 0, "b": 2, "c": 4}), pd.Series({"c": 5, "a": 1, "b": 3}), n_obj=3
    )
    X = opt.ask()
    assert_array_equal(np.floor(X), np.tile([0, 2, 4], (len(X), 1)))
    table = pd.DataFrame(np.c_[X, -X], columns=["x1", "x2", "x3", "F1", "F2", "F3"])
    opt.tell(table.iloc[::-1, ::-1])
    assert_array_equal(opt.population.F, -opt.population.X)
    first = idea.minimize(small(), **QUICK)
    for x0 in first, first.to_pandas().iloc[:, ::-1]:
        again = idea.minimize(small(), pop_size=12, n_gen=1, x0=x0, archive="all")
        assert_array_equal(again.archive.X[: len(first.X)], first.X)


@pytest.mark.filterwarnings("ignore:.*evaluations failed")
@pytest.mark.parametrize("failure", [None, np.nan, np.inf, pd.NA, np.ma.masked, np.array(np.nan)])
def test_one_missing_value_stands_for_a_failed_evaluation(failure):
    opt, table = asked()
    opt.tell([failure, *table.to_dict("records")[1:]])
    assert opt.n_failed == 1
    plain = idea.IDEA(0, [1, 1, 1], n_obj=3, pop_size=3)
    plain.tell([plane(plain.ask()[0]), failure, [1, failure, 1]])
    assert plain.n_failed == 2
    f, g = small(lambda x: (failure, [1]), n_constr=1).evaluate([0, 0, 0])
    assert (np.isnan(f).all(), g) == (True, 1)


def test_a_unit_is_converted_or_refused():
    Quantity = pint.UnitRegistry().Quantity
    assert small(lambda x: [Quantity(500, "mm/m"), 1, 2]).evaluate([0, 0, 0])[0] == 0.5
    for answer in Quantity(np.ones(3), "mm"), [1, 2, Quantity(3, "mm")]:
        with pytest.raises(TypeError, match="the unit 'millimeter'"):
            small(lambda x, answer=answer: answer).evaluate([0, 0, 0])


def test_large_integers_stay_whole_or_are_refused():
    assert idea.IDEA(0, [1], n_obj=2, seed=np.uint64(2**63 + 1)).seed == 2**63 + 1
    with pytest.raises(ValueError, match="skips integers"):
        idea.IDEA(2**60, [2**60 + 999], n_obj=2, integrality=True)


LIMITS = {"a": "<= 250", "b": "≥1e-3", "c": "== 2 +- 0.01", "d": "< 4", "e": None}


@pytest.mark.parametrize(
    ("name", "holds", "fails"),
    [
        ("a", 250, 250.001),
        ("b", 1e-3, 0),
        ("c", 1.99, 1.989),
        ("c", 2.01, 3),
        ("d", 3.9, 4),
        ("e", 0, 1),
    ],
)
def test_a_limit_has_its_sense(name, holds, fails):
    def G(value):
        own = {"a": 0, "b": 1, "c": 2, "d": 0, "e": 0, name: value}
        return named(lambda d: ([0, 0], own), constraints=LIMITS).evaluate([1, 1, 1, 0])[1]

    assert (G(holds) <= 0).all()
    assert (G(fails) > 0).tolist() == [other == name for other in LIMITS]


@pytest.mark.parametrize("text", ["250", 250, "<= 1,5", "=> 1", "<= 2 +- 1", "== x", "<= 1e999"])
def test_a_limit_that_cannot_be_read_is_refused(text):
    with pytest.raises(ValueError, match="the limit of 'stress' must be like"):
        named(constraints={"stress": text})


def test_tables_show_a_constraints_own_values(variant, tmp_path):
    def model(design):
        return beam(design)[0] | {"span": design["depth"]}

    problem = named(model, constraints={"span": "== 2 +- 0.5"})
    options = {**QUICK, "variant": variant, "archive": "front", "checkpoint": tmp_path / "run.npz"}
    idea.minimize(problem, **options, callback=lambda opt: opt.n_gen == 4)
    result = pickle.loads(pickle.dumps(idea.minimize(problem, **options)))
    result.to_csv(tmp_path / "front.csv")
    for rows in result, result.archive, idea.read_csv(tmp_path / "front.csv", problem=problem):
        assert_array_equal(rows.to_pandas().span, rows.X[:, 0])
        assert_allclose(rows.G[:, 0], abs(rows.X[:, 0] - 2) - 0.5, atol=1e-15)
        assert (rows.G <= 0).all()
    with pytest.raises(ValueError, match=r"'span' was a constraint >= 1.5 and <= 2.5"):
        idea.minimize(named(model, constraints={"span": "<= 2"}), **options)


@pytest.mark.parametrize(
    "problem",
    [
        named(lambda d: ([1, 2], np.True_)),
        named(lambda d: {"mass": 1.0, "stiffness": 2.0, "stress": d["ribs"] > 3 or 0.5}),
        small(lambda x: (x, [x[0] > 0.5]), n_constr=1),
        small(lambda X: (X, X[:, 0] > 0.5), n_constr=1, vectorized=True),
        small(lambda X: (X, [[1.0], *[[False]] * (len(X) - 1)]), n_constr=1, vectorized=True),
        small(lambda X: (X, pl.DataFrame({"g1": X[:, 0] > 0.5})), n_constr=1, vectorized=True),
        small(lambda X: (X, pa.table({"g1": X[:, 0] > 0.5})), n_constr=1, vectorized=True),
        small(numba.njit(lambda x: (x, x[0] > 0.5)), n_constr=1),
        small(numba.njit(lambda x: (x, x[:2] > 0.5)), n_constr=2),
    ],
)
def test_a_constraint_that_is_true_or_false_is_refused(problem):
    with pytest.raises(TypeError, match="is True or False"):
        idea.minimize(problem, **QUICK)


def test_with_a_limit_it_says_which_holds():
    problem = named(lambda d: ([1, 2], d["ribs"] > 3), constraints={"fits": "== 1"})
    assert idea.minimize(problem, **QUICK).X[:, 2].min() > 3


def test_an_exact_equality_is_met_within_rounding_or_its_tolerance_is_named():
    def problem(total):
        return named(lambda d: ([1, 2], total(d["depth"])), constraints={"total": "== 0.3"})

    assert idea.minimize(problem(lambda depth: 0.1 + 0.2), **QUICK).feasible
    with pytest.warns(RuntimeWarning) as said:
        idea.minimize(problem(lambda depth: depth**2 / 7), **QUICK)
    assert "'total' exactly. Give it a tolerance, as in \"== 0.3 +- " in str(said[0].message)
