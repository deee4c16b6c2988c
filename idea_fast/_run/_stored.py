"""A checkpoint's content, without the model that made it."""

import zipfile
from pathlib import Path

import numpy as np

from idea_kernels._runtime import Floats

from .._evaluation import Journal
from .._evolution import Evolution
from .._problems import Answers, Legend
from .._results import Population, population_of
from ._described import legend_from
from ._reporting import Reporter
from ._snapshot import NewerFormatError, Snapshot, unpack


def read_snapshot(path: Path) -> Snapshot:
    """A ValueError gives the cause, as in "it is damaged"."""
    with path.open("rb") as file:
        try:
            if not zipfile.is_zipfile(file):
                raise ValueError("it is not a whole .npz archive")
            # NumPy reads only as far as an array's own header says, and may miss the checksum.
            if entry := zipfile.ZipFile(file).testzip():
                raise ValueError(f"the CRC of {entry} is wrong")
            file.seek(0)
            with np.load(file, allow_pickle=False) as archive:
                return unpack(dict(archive))
        except NewerFormatError:
            raise
        except Exception as error:  # damage shows as almost any kind, in zipfile or NumPy
            raise ValueError(f"it is damaged, or no checkpoint ({error})") from error


def evaluated_in(snapshot: Snapshot, journal: Journal) -> tuple[Floats, Answers]:
    """Return every design whose values a checkpoint or its journal holds, in the user's signs."""
    state, signs = snapshot.state, np.where(snapshot.settings.maximize, -1.0, 1.0)
    groups = state.population, state.recent, state.archive
    parts = [(X, F * signs, G) for X, F, G, *_ in groups]
    parts += [(X, F, G) for X, (F, G, *_) in _unselected(snapshot, journal)]
    X, F, G = map(np.vstack, zip(*parts, strict=True))
    return X, Answers(F, G)


def _unselected(snapshot: Snapshot, journal: Journal) -> list[tuple[Floats, Answers]]:
    """Return the evaluations that have ended, and have yet to meet a selection."""
    parts, out = [journal.evaluations()], snapshot.out
    if out and (finished := out.finished()):
        parts.insert(0, (out.X[finished.rows], finished.answers))
    return [(X if answers.X is None else answers.X, answers) for X, answers in parts]


def designs_in(path: Path, *, members_only: bool = False) -> Population:
    """Return a checkpoint's archive, or else its population, and what was evaluated since.

    Options come back as texts and numbers.
    """
    settings, state, _, names, _, source, _ = snapshot = read_snapshot(path)
    journal = Journal(path.resolve(), len(settings.xl), settings.n_obj, settings.n_constr)
    journal.read((source or {}).get("mark", ""))
    legend = Legend.numbered(settings.integrality, settings.maximize, settings.n_constr)
    legend = legend_from(names, legend, settings.xu) if names else legend
    reporter = Reporter(settings, Evolution(settings, legend, None), legend, is_named=bool(names))
    rows = None if members_only else reporter.archive(state)
    rows = rows if rows and len(rows.X) else reporter.population(state)
    parts, outputs = [(rows.X, rows.F, rows._own_values())], rows._kept()
    if not (members_only and len(rows.X)):
        for X, (F, G, notes, _) in _unselected(snapshot, journal):
            parts.append((X, F, G))
            for name, column in outputs.items():
                assert notes is not None
                column += (note[name] if isinstance(note, dict) else None for note in notes)
    X, F, G = map(np.vstack, zip(*parts, strict=True))
    return population_of(X, F, G, legend, outputs)


def members_of(path: Path) -> Population:
    """Return the members of a checkpoint, for a new run to start from."""
    if not zipfile.is_zipfile(path):
        raise ValueError(
            f"x0 takes designs or a checkpoint's path, and {str(path)!r} is no checkpoint. Read a "
            f"CSV file with read_csv(path, problem=...)"
        )
    return designs_in(path, members_only=True)
