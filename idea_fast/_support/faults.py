"""Why an evaluation failed, in words, and which code is the user's own."""

import functools
import re
import sys
import sysconfig
import traceback
from collections.abc import Iterable
from importlib.metadata import distributions
from pathlib import Path
from typing import NamedTuple

_LONGEST = 500  # characters of a message


class Fault(NamedTuple):
    reason: str  # one line
    trace: str


def fault_of(error: BaseException) -> Fault:
    message = " ".join(_text_of(error).split())
    message = f"{message[:_LONGEST]}..." if len(message) > _LONGEST else message
    frames = [(f.f_code.co_filename, line) for f, line in traceback.walk_tb(error.__traceback__)]
    reason = f"{type(error).__name__}: {message}".removesuffix(": ") + place_in(reversed(frames))
    return Fault(reason, "".join(traceback.format_exception(error)))


def place_in(frames: Iterable[tuple[str, int]]) -> str:
    """Return " (file, line n)" for the first frame in the user's own code, or else ""."""
    own = ((file, line) for file, line in frames if is_users_file(file))
    return next((f" ({Path(file).name}, line {line})" for file, line in own), "")


@functools.cache
def is_users_file(file: str) -> bool:
    """Return whether a source file is neither Python's, nor ours, nor from a package index."""
    path = Path(file).absolute()
    roots = [root for entry in sys.path if (root := Path(entry).absolute()) in path.parents]
    if not roots:
        return not file.startswith(("<frozen", "<built-in"))
    root = max(roots, key=lambda root: len(root.parts))
    package = path.relative_to(root).parts[0].partition(".")[0]
    if package in ("idea_fast", "idea_kernels"):
        return False
    if package in _installed_in(root):
        return _installed_in(root)[package]
    is_pythons = path.is_relative_to(sysconfig.get_path("stdlib")) or root.name == "lib-dynload"
    return not (is_pythons or root.name in ("site-packages", "dist-packages", "DLLs"))


@functools.cache
def _installed_in(root: Path) -> dict[str, bool]:
    """Return the packages installed in a folder, and for each whether it came from source."""
    packages: dict[str, bool] = {}
    for each in distributions(path=[str(root)]):
        is_conda = "conda" in (each.read_text("INSTALLER") or "")
        is_from_source = bool(each.read_text("direct_url.json")) and not is_conda
        names = re.findall(r"^\w+", each.read_text("RECORD") or "", re.MULTILINE)
        packages |= dict.fromkeys(names, is_from_source)
    return packages


def _text_of(error: BaseException) -> str:
    """Return an exception's text, with the last line of a failed subprocess's standard error."""
    try:
        said = getattr(error, "stderr", None)
        said = said.decode(errors="replace") if isinstance(said, bytes) else said
        lines = said.strip().splitlines() if isinstance(said, str) else []
        return " ".join([str(error), *lines[-1:]])
    except Exception:  # Its own `__str__` has failed.
        return ""
