"""An evaluation's life: asked for, running here or on a worker, ended, and safe on disk."""

from ._batch import Batch, Caller, Finished, Work
from ._choosing import workers_for
from ._dispatch import Dispatcher
from ._executors import Workers
from ._here import Here
from ._journal import WORTH_A_RECORD, Journal
from ._pool import Pool

Evaluator = Here | Dispatcher

__all__ = [
    "WORTH_A_RECORD",
    "Batch",
    "Caller",
    "Dispatcher",
    "Evaluator",
    "Finished",
    "Here",
    "Journal",
    "Pool",
    "Work",
    "Workers",
    "workers_for",
]
