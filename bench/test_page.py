"""The page's size, and how long a reader waits for it, in headless Chromium."""

import time

import numpy as np
import pytest

import idea_fast as idea
from idea_fast.plot import explore
from tests.browser import Reader, chromium

N = 100_000
CASES = {  # objectives, and how far behind the front a row may lie
    "all on a front of 5 objectives": (5, 0),
    "all on a front of 12 objectives": (12, 0),
    "all on a front of 5 objectives, from a CSV file": (5, 0),
    "5 objectives, with the dominated and infeasible shown": (5, 0.3),
}
BRUSHES = [("f1", 0.01, 0.99), ("f2", 0.02, 0.9), ("f3", 0.0, 0.5), ("f1", 0.3, 0.6)]
NEXT_FRAME = "new Promise((done) => requestAnimationFrame(() => setTimeout(done)))"


def designs(m, depth):
    rng = np.random.default_rng(0)
    F, rest = np.abs(rng.normal(size=(N, m))), rng.random((N, 12 - m))
    F *= rng.uniform(1, 1 + depth, (N, 1)) / np.linalg.norm(F, axis=1, keepdims=True)
    n_constr = int(depth > 0)
    return idea.Population(rest[:, n_constr:], F, rest[:, :n_constr] - 0.8)


def seconds_to_brush(reader, name, low, high):
    """From the pointer's move until its frame is drawn, and until the picks have followed."""
    mouse, end = reader.page.mouse, reader.spot(name, high)
    before = reader.page.inner_text("#count")
    mouse.move(*reader.spot(name, low))
    mouse.down()
    start = time.perf_counter()
    mouse.move(*end)
    reader.page.evaluate(NEXT_FRAME)
    drawn = time.perf_counter() - start
    mouse.up()
    reader.page.wait_for_function("() => picks.ariaBusy === 'false'")
    picked = time.perf_counter() - start
    assert reader.page.inner_text("#count") != before
    return drawn, picked


@pytest.mark.parametrize("case", CASES)
def test_page(case, timed, tmp_path):
    rows = designs(*CASES[case])
    if "CSV" in case:
        rows.to_csv(tmp_path / "front.csv")
        rows = idea.read_csv(tmp_path / "front.csv")
    explore(rows, path := tmp_path / "front.html")
    loads, times = [], []

    def visit():
        reader = Reader(page := browser.new_page(offline=True, viewport=window))
        start = time.perf_counter()
        page.goto(path.as_uri())
        reader.settle()
        loads.append(time.perf_counter() - start)
        if rows.G.size:
            reader.show("dominated", "infeasible")
            reader.settle()
        assert np.array_equal(idea.read_csv(reader.saved()).F, rows.F)
        times.extend(seconds_to_brush(reader, *brush) for brush in BRUSHES)
        page.close()

    window = {"width": 1600, "height": 1000}
    with chromium() as browser:
        timed("page", lambda: visit, rounds=3, case=case, size=path.stat().st_size)
    brushes, picks = zip(*times, strict=True)
    timed.note(loads=loads, brushes=brushes, picks=picks)
