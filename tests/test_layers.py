"""The folders are layers: each uses only those below it, and only by their faces."""

import ast
import importlib
from importlib.util import resolve_name

import pytest

from .conftest import ROOT

KERNELS = (
    "_runtime _basics _search _ranking _sectors _selection _breeding _problems _metrics "
    "_memory _conversion _checks _association _dominance _ir _pbi _truncation __init__"
)
DRIVER = (
    "_support _tables _analysis _problems _evaluation _results _page _screening _evolution _run "
    "_study _moved __init__ plot pymoo _cli __main__"
)
LAYERS = [("idea_kernels", name) for name in KERNELS.split()]
LAYERS += [("idea_fast", name) for name in DRIVER.split()]
PUBLIC_NUMBA = [(), ("extending",)]
SOURCES = {
    path: path.relative_to(root).with_suffix("").parts
    for root, package in [(ROOT / "kernels", "idea_kernels"), (ROOT, "idea_fast")]
    for path in sorted((root / package).rglob("*.py"))
}


def imports(path):
    """The module and the name of each, in full."""
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from ((alias.name, None) for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name(
                "." * node.level + (node.module or ""), ".".join(SOURCES[path][:-1])
            )
            yield from ((module, alias.name) for alias in node.names)


@pytest.mark.parametrize("path", SOURCES, ids=lambda path: ".".join(SOURCES[path]))
def test_imports_run_downwards_and_to_faces(path):
    here = SOURCES[path][:2]
    for module, name in imports(path):
        parts = tuple(module.split("."))
        if parts[0] == "llvmlite" or (parts[0] == "numba" and parts[1:] not in PUBLIC_NUMBA):
            assert here == LAYERS[0], module
        there = parts[:2] if len(parts) > 1 else (*parts, name if name == "plot" else "__init__")
        if parts[0] in ("idea_kernels", "idea_fast") and there != here:
            assert LAYERS.index(there) < LAYERS.index(here), module
            assert len(parts) <= 2, module
            offered = getattr(importlib.import_module(module), "__all__", [name])
            assert name in (*offered, "plot", None)
