"""Memory that a sandbox shares with its parent: one record for each trial.

Answers are written there as they come, so a crash loses only the trial that caused it, and the
parent can see which trial is running without a message for each.
"""

import mmap

import numpy as np

from sparsebeam.scenes.problems import Problems

BYTES = 2**25
RUNNING = -1
"""In place of a Status, while the method works on the trial."""


def record_type(size: int, n_select: int) -> np.dtype:
    fields = [
        ("rxx", "c16", (size, size)),
        ("weights", "c16", (size,)),
        ("chosen", "i8", (n_select,)),
        ("gap_db", "f8"),
        ("seconds", "f8"),
        ("status", "i8"),
    ]
    return np.dtype(fields)


def capacity(size: int, n_select: int) -> int:
    return BYTES // record_type(size, n_select).itemsize


def records_for(problems: Problems, memory: mmap.mmap) -> np.ndarray:
    layout = record_type(len(problems.positions), problems.n_select)
    return np.frombuffer(memory, layout, len(problems))
