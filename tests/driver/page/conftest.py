import warnings

import numpy as np
import pytest

import idea_fast as idea
from idea_fast.plot import explore
from idea_kernels import non_dominated

from ...browser import Reader, chromium
from .girder import GIRDER


@pytest.fixture(scope="module")
def archive():
    with warnings.catch_warnings(action="ignore"):
        return idea.minimize(GIRDER, pop_size=200, n_gen=4, seed=1, archive="all").archive


@pytest.fixture(scope="module")
def table(archive):
    table = archive.to_pandas()
    table["status"] = np.where(table.mass.isna(), "failed", "dominated")
    table.loc[table["size"] < 2, "status"] = "infeasible"
    feasible = table.index[table.status == "dominated"]
    table.loc[feasible[non_dominated(archive.F[feasible] * [1, -1, 1])], "status"] = "on the front"
    return table


@pytest.fixture(scope="module")
def front(table):
    return table[table.status == "on the front"]


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture
def opened(browser, tmp_path, request):
    options = {"viewport": {"width": 1280, "height": 1000}} | getattr(request, "param", {})
    page, faults = browser.new_page(offline=True, **options), []
    path = tmp_path / "front.html"
    page.on("pageerror", faults.append)
    page.on("console", lambda message: faults.append(message.text))
    page.on("request", lambda r: r.url.startswith(tmp_path.as_uri()) or faults.append(r.url))

    def open_page(rows):
        explore(rows, path)
        page.goto(path.as_uri())
        (reader := Reader(page)).settle()
        return reader

    open_page.page, open_page.path = page, path
    yield open_page
    page.close()
    assert faults == []
