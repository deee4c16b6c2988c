"""A checkpoint's content, without the model that made it."""

import zipfile
from pathlib import Path

import numpy as np

from .._evolution import Evolution
from .._problems import Legend
from .._results import Population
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


def designs_in(path: Path) -> Population:
    """Its archive, or failing that its population. Options come back as texts and numbers."""
    settings, state, _, names, *_ = read_snapshot(path)
    if not len(state.population.X):
        raise ValueError("its first generation is not complete yet")
    legend = Legend.numbered(settings.integrality, settings.maximize, settings.n_constr)
    legend = legend_from(names, legend, settings.xu) if names else legend
    reporter = Reporter(settings, Evolution(settings, legend, None), legend, is_named=bool(names))
    archive = reporter.archive(state)
    return archive if archive and len(archive.X) else reporter.population(state)
