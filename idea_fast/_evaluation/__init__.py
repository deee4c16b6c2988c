"""An evaluation's life: asked for, running here or on a worker, ended, and safe on disk."""

from ._backends import Backend, PoolBackend, backend_for
from ._batch import Batch, Finished, Work
from ._evaluators import Completed, Evaluator, ParallelEvaluator, SerialEvaluator
from ._journal import WORTH_A_RECORD, Journal
from ._worker import RemoteError

__all__ = [
    "WORTH_A_RECORD",
    "Backend",
    "Batch",
    "Completed",
    "Evaluator",
    "Finished",
    "Journal",
    "ParallelEvaluator",
    "PoolBackend",
    "RemoteError",
    "SerialEvaluator",
    "Work",
    "backend_for",
]
