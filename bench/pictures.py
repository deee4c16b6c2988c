"""Draws docs/front.png and docs/explore.png, from the code of the README and the guide.

python -m bench.pictures
"""

import re
from pathlib import Path
from tempfile import TemporaryDirectory

from matplotlib.figure import Figure

import idea_fast as idea
from idea_fast.plot import explore
from tests.browser import Reader, chromium

ROOT = Path(__file__).parent.parent


def first_block(page):
    """The names that it leaves."""
    exec(re.search(r"```python\n(.*?)```", (ROOT / page).read_text(), re.DOTALL)[1], names := {})
    return names


def front():
    names = first_block("README.md")
    result, best = names["result"], (names["mass"], names["sag"])
    tried = idea.minimize(names["problem"], pop_size=400, n_gen=1, seed=1).population
    picture = Figure(figsize=(6.4, 2.6), layout="constrained")
    ax = picture.add_subplot(xlabel="mass, kg", ylabel="sag, mm")
    ax.plot(*tried.F.T, ".", color="#b9bfc9", ms=4, label="random designs")
    ax.plot(*result.F.T, "o", color="#1f5fa8", ms=4, label="the Pareto front that was found")
    ax.plot(*best, "*", color="#d9730d", ms=15, mec="white", label="the most balanced")
    ax.legend(frameon=False)
    ax.spines[["top", "right"]].set_visible(False)
    picture.savefig(ROOT / "docs/front.png", dpi=100)


def page():
    bracket = first_block("docs/guide.md")["bracket"]
    archive = idea.minimize(bracket, variant="plus", n_gen=100, seed=1, archive="front").archive
    with TemporaryDirectory() as folder, chromium() as browser:
        explore(archive, path := Path(folder, "front.html"))
        reader = Reader(tab := browser.new_page(viewport={"width": 1280, "height": 1220}))
        tab.goto(path.as_uri())
        reader.settle()
        tab.select_option("#y", "stiffness")
        reader.type("mass", "at most", 25)
        reader.settle()
        for place in 0, 2:
            tab.locator("#picks button").nth(place).click()
        tab.click("h1")
        reader.settle()
        tab.screenshot(path=ROOT / "docs/explore.png")  # `full_page` would resize it, and dim picks


if __name__ == "__main__":
    front()
    page()
