"""Evaluating designs: in this process, on our own processes, on an executor or on Dask."""
