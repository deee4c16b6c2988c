"""Who may import whom."""

import ast
import importlib
from importlib.util import resolve_name

from .conftest import ROOT

KERNELS = (
    "_runtime _basics _search _ranking _sectors _selection _breeding _problems _metrics "
    "_memory _conversion _checks _association _dominance _ir _pbi _truncation __init__"
)
LAYERS = KERNELS.split()
CORE = {"_core", "_support"}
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


def modules_used_by(*folders):
    """Each file's own name in parts, with those of each module that it imports, and the name."""
    for path, here in SOURCES.items():
        if not folders or {here[0], here[1]} & set(folders):
            yield from ((here, tuple(module.split(".")), name) for module, name in imports(path))


def test_the_core_imports_no_other_part_of_the_driver():
    used = {there[1:2] for _, there, _ in modules_used_by(*CORE) if there[0] == "idea_fast"}
    assert used == {(folder,) for folder in CORE}


def test_only_the_runtime_uses_the_compilers_internals():
    users = {
        here[:2]
        for here, there, _ in modules_used_by()
        if there[0] == "llvmlite" or (there[0] == "numba" and there[1:] not in PUBLIC_NUMBA)
    }
    assert users == {("idea_kernels", "_runtime")}


def test_kernels_are_used_from_above_and_through_their_folders():
    assert all(there[0] != "idea_fast" for _, there, _ in modules_used_by("idea_kernels"))
    for here, there, name in modules_used_by():
        if there[0] == "idea_kernels" and there[1:] and there[:2] != here[:2]:
            assert len(there) == 2, (here, there)
            assert here[0] == "idea_fast" or LAYERS.index(there[1]) < LAYERS.index(here[1]), here
            assert name in getattr(importlib.import_module(".".join(there)), "__all__", [name])
