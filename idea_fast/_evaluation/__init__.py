"""An evaluation's life: asked for, running here or on a worker, finished, and safe on disk."""

from ._batch import Batch, Finished
from ._evaluators import Evaluator, evaluating
from ._executors import Workers
from ._journal import Journal

__all__ = ["Batch", "Evaluator", "Finished", "Journal", "Workers", "evaluating"]
