"""Compiled kernels on disk: those that a wheel carries, and those compiled on this machine.

Numba's own cache misses an edit to a callee, reads only where it can write, and raises on a damaged
file or a full disk. Here each build has a folder, and each function one file with a checksum.
"""

import functools
import gzip
import hashlib
import json
import pickle
import platform
import sys
import sysconfig
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

import llvmlite
import numba
from numba.core.compiler import CompileResult
from numba.core.registry import cpu_target
from numba.misc.appdirs import user_cache_dir

from ._compiler import LEFT_OUT
from ._types import Kinds
from ._waiting import progress, stop_if_abandoned, warn_once

_PACKAGE = Path(__file__).absolute().parents[1]
_SHIPPED, _MANIFEST = _PACKAGE / "_compiled", "build.json"
_LOCK_TIMEOUT = 120  # seconds to wait for another process that is compiling the same function

_config: Any = numba.config
_target: Any = cpu_target


def _digest(*parts: bytes) -> str:
    return hashlib.sha256(b"".join(parts)).hexdigest()[:16]


# The sources are read at import, so that they are the ones which this process runs.
_SOURCES = [path.read_bytes() for path in sorted(_PACKAGE.rglob("*.py"))]


@functools.cache
def _this_build() -> dict[str, str]:
    """Return the versions, source hash and CPU features on which the machine code depends."""
    _, cpu, features = _target.target_context.codegen().magic_tuple()
    settings = ["bounds checks"] * bool(_config.BOUNDSCHECK) + [f"no {c}" for c in sorted(LEFT_OUT)]
    return {
        "sources": _digest(*_SOURCES),
        "system": f"{sys.platform} {platform.machine()}",
        "Python": sysconfig.get_python_version() + getattr(sys, "abiflags", ""),
        "Numba": numba.__version__,
        "llvmlite": llvmlite.__version__,
        "settings": ", ".join(settings) or "as usual",
        "cpu": cpu,
        "features": " ".join(name[1:] for name in features.split(",") if name.startswith("+")),
    }


def _why_unusable(folder: Path) -> str:
    """Return why the build in this folder cannot run here, or "" if it can."""
    try:
        return _describe_mismatch(json.loads((folder / _MANIFEST).read_bytes()), _this_build())
    except (OSError, ValueError, LookupError, TypeError):
        return f"have no readable {_MANIFEST}"


def _describe_mismatch(shipped: dict[str, str], here: dict[str, str]) -> str:
    for subject, value in here.items():
        if subject not in ("cpu", "features") and shipped[subject] != value:
            return f"were built for {subject} {shipped[subject]}, not {value}"
    lacking = set(shipped["features"].split()) - set(here["features"].split())
    return f"need a processor with {', '.join(sorted(lacking))}" if lacking else ""


@functools.cache
def _shipped_folder() -> Path | None:
    """Return the folder of the quickest installed build that can run here, if any."""
    if not _SHIPPED.is_dir():
        return None
    for folder in (_SHIPPED / "avx512", _SHIPPED):
        if not (reason := _why_unusable(folder)):
            return folder
    progress.reason = f"Those that came with it {reason}."
    return None


def came_compiled() -> bool:
    return _shipped_folder() is not None


@functools.cache
def _cache_folders() -> list[Path]:
    """Return the folders where this build's kernels may be kept, the best first."""
    if not _SOURCES:  # A frozen program has none, so one release could not be told from the next.
        return []
    places = [_PACKAGE / "__pycache__", user_cache_dir("numba", False)]
    name = f"idea-kernels-{_digest(json.dumps(_this_build()).encode())}"
    return [
        Path(p, name).absolute() for p in ([_config.CACHE_DIR] if _config.CACHE_DIR else places)
    ]


def _write(path: Path, content: bytes) -> None:
    draft = path.with_suffix(f".{uuid.uuid4().hex}")
    try:
        draft.write_bytes(content)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def cache_folder() -> Path:
    """Return the first cache folder that can be written to, and create it if need be."""
    refusals = []
    for folder in _cache_folders():
        try:
            folder.mkdir(parents=True, exist_ok=True)
            _write(folder / _MANIFEST, json.dumps(_this_build(), indent=1).encode())
        except OSError as error:
            refusals.append(f"{folder.parent}: {error.strerror}")
        else:
            return folder
    raise OSError("; ".join(refusals) or "their sources are not installed")


def _load(file: str) -> Any:
    context = _target.target_context
    context.refresh()
    for folder in filter(None, (_shipped_folder(), *_cache_folders())):
        with suppress(Exception):  # A file that fails in any way can be compiled anew.
            parts = pickle.loads(gzip.decompress((folder / file).read_bytes()))
            return CompileResult._rebuild(context, *parts)
    return None


def _save(file: str, compiled: Any) -> None:
    try:
        parts = compiled._replace(type_annotation="")._reduce()
        _write(cache_folder() / file, gzip.compress(pickle.dumps(parts), 1, mtime=0))
    except Exception as error:
        warn_once(
            "cache",
            f"idea-fast cannot keep its compiled kernels ({error}), so the next process will "
            "compile them again. Set NUMBA_CACHE_DIR to a writable folder with 20 MB free.",
        )


@contextmanager
def _compile_lock(file: str) -> Iterator[None]:
    """Lock a cache file, so that one process compiles its function and the others load it."""
    with ExitStack() as stack:
        with suppress(ImportError, OSError):  # Windows and some network drives have no locks.
            import fcntl

            path, deadline = cache_folder() / f"{file}.lock", time.monotonic() + _LOCK_TIMEOUT
            lock = stack.enter_context(path.open("a"))
            while time.monotonic() < deadline:
                with suppress(BlockingIOError):
                    fcntl.lockf(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
                    stack.callback(_remove, path)
                    break
                stop_if_abandoned()
                time.sleep(0.05)
        yield


def _remove(path: Path) -> None:
    with suppress(OSError):
        path.unlink()


def load_or_compile(name: str, kinds: Kinds, compile_it: Callable[[], Any]) -> Any:
    """Load a function compiled for the types `kinds` from disk, or `compile_it` and store it."""
    file = f"{name.rpartition('.')[2]}-{_digest(f'{name}{kinds}'.encode())}.nbc"
    if compiled := _load(file):
        return compiled
    if came_compiled():
        progress.reason = f"The file {file} that came with it is missing or damaged."
    progress.count(name.rpartition(".")[2])
    with _compile_lock(file):
        if not (compiled := _load(file)):
            _save(file, compiled := compile_it())
            # Loading does this too. Without it, inlined code cannot hand an error's data to Python.
            for environment in compiled._find_referenced_environments():
                compiled.codegen.set_env(environment.env_name, environment)
    return compiled
