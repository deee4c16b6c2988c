"""The examples run, and so does every code block of the manual."""

import re
import shlex
import shutil

import pytest

import idea_fast as idea
import idea_fast.plot
import idea_fast.pymoo
import idea_kernels

from .conftest import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
EXPECTED = {
    "ask_and_tell": r"10 of 12000 evaluations",
    "external_program": r"reached max_evals=200: \d+ designs, \d+ failed",
    "quickstart": r"plus: IGD 0\.06",
    "stiffened_panel": r"\d{3,} non-dominated designs, and five of them:(\n\w+ +\d+ ribs.*){5}",
    "water_resources": r"210 designs, feasible: True\ndrainage network +63,8\d\d to",
}


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE)


@pytest.mark.compiled
@pytest.mark.parametrize("script", sorted((ROOT / "examples").glob("*.py")), ids=lambda p: p.stem)
def test_example(script, python):
    assert re.search(EXPECTED[script.stem], python(script))


@pytest.mark.compiled
@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "python")], ids=lambda p: p.stem)
def test_a_pages_python_runs_from_top_to_bottom(page, python, tmp_path):
    (script := tmp_path / "page.py").write_text(
        "\n".join([*blocks(page, "python"), "print('end')"])
    )
    assert python(script, MPLBACKEND="agg").endswith("end\n")


COMMANDS = [
    shlex.split(line, comments=True)
    for page in PAGES
    for block in blocks(page, "sh")
    for line in block.splitlines()
]


@pytest.mark.compiled
@pytest.mark.parametrize("command", [c for c in COMMANDS if c[0] == "idea-fast"], ids=" ".join)
def test_a_command_of_the_manual_runs(command, python, tmp_path):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    assert python("-m", "idea_fast", *command[1:])


def test_the_manuals_other_commands_exist():
    """They install, test or benchmark the whole project, so CI runs them and not the tests."""
    targets = re.findall(r"^([\w-]+):", (ROOT / "Makefile").read_text(), re.MULTILINE)
    for program, first, *_ in (command for command in COMMANDS if command[0] != "idea-fast"):
        assert (program, first) in [("pip", "install"), *(("make", target) for target in targets)]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    links = re.findall(r"]\((?!https:)([^)#]+)", page.read_text())
    assert [link for link in links if not (page.parent / link).exists()] == []


def test_the_reference_has_every_public_name():
    reference = (ROOT / "docs/api.md").read_text()
    names = [*idea.__all__, *idea.plot.__all__, *idea.pymoo.__all__, *idea_kernels.__all__]
    assert [name for name in names if not re.search(rf"`{name}\b", reference)] == []
