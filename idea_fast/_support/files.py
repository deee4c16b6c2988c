"""Writing files so that nothing is lost: checked beforehand, and replaced whole or not at all."""

import os
import secrets
import stat
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

PathLike = str | os.PathLike[str]

_PAUSES = 0.01, 0.02, 0.05, 0.1, 0.2, 0.4, 0.8  # seconds


def as_path(name: str, value: object) -> Path:
    """Return a path as an absolute one, since a model may change the working folder."""
    if not isinstance(value, str | os.PathLike):
        raise TypeError(f"{name} must be a path, not {value!r}")
    return Path(value).expanduser().absolute()


def _shown(path: Path) -> str:
    """Return a path for a message: relative to the working folder, if it lies within that."""
    with suppress(OSError, ValueError):
        return str(path.relative_to(Path.cwd()))
    return str(path)


def check_writable(name: str, path: Path) -> None:
    """Raise now if a file could not be written at `path`, rather than after the work is done."""
    try:
        if path.is_dir():
            raise IsADirectoryError(None, "it is a folder")
        if path.exists() and not (path.is_file() and os.access(path, os.W_OK)):
            raise PermissionError(None, "it is not a writable file")
        # On Windows, `tempfile` would try name after name in a folder that is forbidden.
        (draft := _draft_beside(path.resolve())).touch(exist_ok=False)
        draft.unlink()
    except OSError as error:
        raise type(error)(f"cannot write {name} {_shown(path)!r}: {error.strerror}") from None


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """Open a file that takes the place of `path` once it is complete and on disk."""
    path = path.resolve()  # A link keeps pointing at it.
    draft = _draft_beside(path)
    try:
        with create(draft, like=path) as file:
            yield file
            flush_to_disk(file)
        _move(draft, path)
    finally:
        with suppress(OSError):  # It has moved, or its folder is gone.
            draft.unlink()


def _draft_beside(path: Path) -> Path:
    return path.with_name(f".idea-fast-{secrets.token_hex(4)}.tmp")


def create(path: Path, *, like: Path) -> BinaryIO:
    """Open a new file for writing, with the permissions and if possible the owners of `like`."""
    if not like.exists():
        return path.open("xb")
    model = like.stat()
    file = open(path, "xb", opener=lambda name, flags: os.open(name, flags, 0o600))  # noqa: SIM115
    for owners in (-1, model.st_gid), (model.st_uid, -1):
        with suppress(AttributeError, OSError):
            os.fchown(file.fileno(), *owners)
    with suppress(OSError):  # Some file systems have no permissions.
        path.chmod(stat.S_IMODE(model.st_mode))
    return file


def flush_to_disk(file: BinaryIO) -> None:
    file.flush()
    try:  # On macOS, `fsync` gets only as far as the drive's own cache.
        import fcntl

        fcntl.fcntl(file.fileno(), fcntl.F_FULLFSYNC)  # type: ignore[attr-defined]
    except (AttributeError, ImportError, OSError):
        os.fsync(file.fileno())


def _move(draft: Path, path: Path) -> None:
    """Rename `draft` to `path`. Retry if refused, as on Windows while a virus scanner reads it."""
    for pause in _PAUSES:
        with suppress(PermissionError):
            draft.replace(path)
            return
        time.sleep(pause)
    draft.replace(path)
