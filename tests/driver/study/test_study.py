import statistics
from concurrent.futures import ThreadPoolExecutor

import pytest

import idea_fast as idea
from idea_fast._study import report, runs
from idea_fast._study.report import Cell, Figure, Run, cells_of, score
from idea_fast._study.runs import Job, RunFile


@pytest.fixture
def performed(monkeypatch):
    """Cuts every run to a few generations, and lists the seeds that are run."""
    seeds = []

    def briefly(problem, seed, **options):
        seeds.append(seed)
        return idea.minimize(problem, seed=seed, pop_size=8, n_gen=2, **options)

    monkeypatch.setattr(runs, "minimize", briefly)
    monkeypatch.setattr(runs, "_front", lambda name, m: idea.reference_points(m, 20) * 30)
    monkeypatch.setattr("idea_fast._study.minimize", lambda *_, **__: None)
    return seeds


def study(folder, **options):
    with ThreadPoolExecutor(1) as executor:
        options = {"problems": ["DTLZ3", "wfg1"], "n_obj": 5, "runs": 2, **options}
        return idea.reproduce(folder, executor=executor, **options)


def test_the_tables_ship_whole_but_for_the_erratum():
    tables = report.tables()
    assert len(tables) == 2 * 68 - 1
    assert {len(cell) for cell in tables.values()} == {11}
    assert tables["dtlz2", 5, "igd"]["IDEA"] == (0.19488, 9.5e-6)
    assert ("dtlz3", 5, "igd") not in tables


@pytest.mark.parametrize(
    ("metric", "mean", "std", "not_worse", "rank", "near_best"),
    [
        ("igd", 0.8, 0, True, 1, True),
        ("igd", 0.917, 0, True, 2, True),
        ("igd", 0.919, 0, True, 2, False),
        ("igd", 1.0, 0, True, 2.5, False),
        ("igd", 1.049, 0, True, 3, False),
        ("igd", 1.051, 0, False, 3, False),
        ("igd", 1.19, 0.1, True, 4, False),
        ("hv", 1.095, 0, True, 2, True),
        ("hv", 1.094, 0, True, 2, False),
        ("hv", 0.981, 0, True, 3, False),
        ("hv", 0.979, 0, False, 3, False),
    ],
)
def test_the_scoring_rules(metric, mean, std, not_worse, rank, near_best):
    published = {"A": Figure(0.9, 0), "IDEA": Figure(1.0, std), "B": Figure(1.1, 0)}
    cell = Cell("dtlz2", 5, metric, Figure(mean, 0), published)
    assert (cell.not_worse, cell.rank, cell.near_best) == (not_worse, rank, near_best)


def test_the_published_idea_is_never_worse_than_itself():
    tables = report.tables()
    runs = [
        Run(
            name,
            m,
            "paper",
            1,
            tables.get((name, m, "igd"), cell)["IDEA"].mean,
            cell["IDEA"].mean,
            "",
            0,
        )
        for (name, m, metric), cell in tables.items()
        if metric == "hv"
    ]
    scores = [score(cells) for cells in cells_of(runs).values()]
    assert [(s.not_worse, s.n_cells) for s in scores] == [(67, 67), (68, 68)]


def test_the_files_hold_the_runs_and_their_summary(tmp_path, performed):
    done = study(tmp_path / "new/folder", variants=["paper", "plus"])
    assert list(RunFile(tmp_path / "new/folder/runs.csv").runs.values()) == done.runs
    assert (tmp_path / "new/folder/report.md").read_text() == done.report
    assert len(done.runs) == 8
    assert (done.scores["plus", "igd"].n_cells, done.scores["plus", "hv"].n_cells) == (1, 2)
    igds = [run.igd for run in done.runs if run[:3] == ("wfg1-rounded", 5, "plus")]
    ours = f"{statistics.mean(igds):.4g} ({statistics.stdev(igds):.2g})"
    assert f"| wfg1-rounded | 5 | {ours} | 0.439 (0.013) | 0.427 RVEA |" in done.report
    assert "Friedman's test over 2 instances" in done.report
    assert "Worse than the published IDEA on: wfg1-rounded (m=5)." in done.report


def test_a_study_cut_off_in_mid_line_goes_on_where_it_stopped(tmp_path, performed):
    whole = study(tmp_path)
    file = tmp_path / "runs.csv"
    file.write_bytes(file.read_bytes()[:-20])
    performed.clear()
    assert [run[:-1] for run in study(tmp_path).runs] == [run[:-1] for run in whole.runs]
    assert performed == [2]
    assert len(study(tmp_path, runs=1).runs) == 2
    assert len(RunFile(file).runs) == 4


def test_a_study_takes_only_the_cores_that_its_container_is_given(monkeypatch):
    monkeypatch.setattr("loky.cpu_count", lambda: 7)
    monkeypatch.setattr("idea_fast._study.PoolBackend", lambda size, **_: {}[size])
    with pytest.raises(KeyError, match="7"):
        idea.reproduce()


def test_an_interrupted_run_is_not_saved(monkeypatch):
    def interrupt(opt):
        raise KeyboardInterrupt

    monkeypatch.setattr(
        runs, "minimize", lambda p, **_: idea.minimize(p, pop_size=4, callback=interrupt)
    )
    with pytest.warns(RuntimeWarning), pytest.raises(KeyboardInterrupt):
        runs.perform(Job("dtlz2", 5, "paper", 1))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"problems": "dtlz9"}, "unknown problem 'dtlz9'"),
        ({"problems": []}, "problems is empty"),
        ({"n_obj": [5, 6]}, "n_obj is 6, but the paper has only"),
        ({"runs": 0}, "runs must be at least 1"),
    ],
)
def test_bad_filters(tmp_path, options, message):
    with pytest.raises(ValueError, match=message):
        study(tmp_path, **options)


@pytest.mark.compiled
def test_a_slice_of_the_real_study_on_its_own_processes(tmp_path):
    done = idea.reproduce(
        tmp_path, problems=["dtlz2", "wfg4"], n_obj=5, variants=["paper", "plus"], runs=2
    )
    assert {(s.not_worse, s.n_cells) for s in done.scores.values()} == {(2, 2)}


@pytest.mark.compiled
def test_a_script_needs_no_main_guard(python, tmp_path):
    (tmp_path / "study.py").write_text(
        "import idea_fast as idea\n"
        "print(len(idea.reproduce(problems='dtlz2', n_obj=5, runs=2).runs))"
    )
    assert python("study.py") == "2\n"
