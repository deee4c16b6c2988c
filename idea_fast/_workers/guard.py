"""Ends workers, with all the processes that they have started.

A worker has a file, whose first line is its process id. The file's name is a variable of its
environment, which its descendants inherit even when they leave its session or lose their parent.

As a script, this waits for the end of its input, and then clears a folder of such files. So that
happens even after SIGKILL of the run. It imports nothing of ours, so as to start at once.
"""

import os
import shutil
import sys
import time
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

import psutil

_GRACE, _PAUSE = 0.4, 0.01  # seconds, in which a program may hand back its licence
_ROUNDS = 5  # for those that were being started meanwhile


def end(files: Iterable[Path]) -> None:
    marks = {file.name: _id_in(file) for file in files}
    for n_tried in range(_ROUNDS if marks else 0):
        if not (doomed := _started_under(marks)):
            return
        for process in doomed:
            with suppress(psutil.Error):
                process.kill() if n_tried else process.terminate()
        until = time.monotonic() + _GRACE
        while any(map(_is_alive, doomed)) and time.monotonic() < until:
            time.sleep(_PAUSE)


def clear(folder: Path) -> None:
    end(folder.glob("*"))
    shutil.rmtree(folder, ignore_errors=True)


def _id_in(file: Path) -> int | None:
    with suppress(OSError, ValueError), file.open("rb") as lines:
        return int(lines.readline())
    return None


def _is_alive(process: psutil.Process) -> bool:
    with suppress(psutil.Error):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False


def _started_under(marks: dict[str, int | None]) -> set[psutil.Process]:
    everyone, found = [process for process in psutil.process_iter() if _is_alive(process)], set()
    for process in everyone:
        with suppress(psutil.Error, OSError):
            if not marks.keys().isdisjoint(process.environ()):
                found.add(process)
    # An id that is in use without the mark has gone to a stranger since.
    sessions = set(marks.values()) - {process.pid for process in everyone if process not in found}
    for process in everyone if hasattr(os, "getsid") else ():
        with suppress(OSError):
            if os.getsid(process.pid) in sessions:
                found.add(process)
    for process in list(found):
        with suppress(psutil.Error):
            found.update(filter(_is_alive, process.children(recursive=True)))
    return found


if __name__ == "__main__":
    sys.stdin.buffer.read()
    clear(Path(sys.argv[1]))
