"""The examples run, and so does every code block of the manual, which prints what is shown."""

import doctest
import re
import shlex
import shutil

import numpy as np
import pytest

import idea_fast as idea
import idea_fast.plot
import idea_fast.pymoo
import idea_kernels

from .conftest import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
EXPECTED = {
    "portfolio": r"holds:\n(  asset \d+: ([2-9]|\d\d+)%\n){1,8}$",
    "schedule": r"done in 3[0-4]\d hours",
    "ask_and_tell": r"10 of 12000 evaluations",
    "external_program": r"reached max_evals=200: \d+ designs, \d+ failed",
    "quickstart": r"plus: IGD 0\.06",
    "stiffened_panel": r"\d{3,} non-dominated designs, and five of them:(\n\w+ +\d+ ribs.*){5}",
    "water_resources": r"210 designs, feasible: True\ndrainage network +63,8\d\d to",
}


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE)


WITH_CODE = [
    page
    for page in PAGES
    if blocks(page, "python") or "\nidea-fast" in "".join(["", *blocks(page, "sh")])
]


@pytest.mark.compiled
@pytest.mark.parametrize("script", sorted((ROOT / "examples").glob("*.py")), ids=lambda p: p.stem)
def test_example(script, python):
    assert re.search(EXPECTED[script.stem], python(script))


def assert_as_shown(printed, shown):
    """Another machine's last bits lead a run elsewhere, so a measured number may be 3% off."""
    ours, theirs = (re.split(r"(\d+(?:\.\d+)?)", text) for text in (printed, shown))
    assert ours[::2] == theirs[::2]
    assert list(map(float, ours[1::2])) == pytest.approx(list(map(float, theirs[1::2])), rel=0.03)


def commands(page):
    lines = "".join(blocks(page, "sh")).splitlines()
    return [shlex.split(line, comments=True) for line in lines]


@pytest.mark.compiled
@pytest.mark.parametrize("page", WITH_CODE, ids=lambda page: page.stem)
def test_a_page_runs_from_top_to_bottom(page, python, tmp_path):
    """The guide leaves files behind, which must not trouble a second run."""
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    (script := tmp_path / "page.py").write_text("\n".join(blocks(page, "python")))
    for _ in range(2 if page.stem == "guide" else 1):
        assert_as_shown(python(script, MPLBACKEND="agg"), "".join(blocks(page, "text")))
        for program, *arguments in commands(page):
            assert program != "idea-fast" or python("-m", "idea_fast", *arguments)


def test_the_manuals_other_commands_exist():
    """They install, test or benchmark the whole project, so CI runs them and not the tests."""
    targets = re.findall(r"^([\w-]+):", (ROOT / "Makefile").read_text(), re.MULTILINE)
    for program, first, *_ in (c for page in PAGES for c in commands(page) if c[0] != "idea-fast"):
        assert (program, first) in [("pip", "install"), *(("make", target) for target in targets)]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"]\((?!https:)([^)#]*)#?([^)]*)", page.read_text()):
        target = page.parent / file if file else page
        assert target.exists()
        headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE) if anchor else [""]
        assert anchor in (re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings)


def test_the_reference_has_every_public_name():
    pages = ROOT / "docs/api.md", *(ROOT / "docs/reference").glob("*.md")
    reference = "".join(page.read_text() for page in pages)
    names = [*idea.__all__, *idea.plot.__all__, *idea.pymoo.__all__, *idea_kernels.__all__]
    assert [name for name in names if not re.search(rf"`{name}\b", reference)] == []


def test_the_examples_in_the_public_docstrings_hold():
    """pytest passes them over, since their `__module__` is the public one."""
    runner, finder = doctest.DocTestRunner(), doctest.DocTestFinder()
    for name in set(idea.__all__) - {"__version__"}:
        for test in finder.find(getattr(idea, name), module=False, globs={**vars(idea), "np": np}):
            runner.run(test)
    assert (runner.failures, runner.tries > 20) == (0, True)
