"""Memory that a sandbox shares with its parent: one record for each trial.

Answers are written there as they come, so a crash loses only the trial that caused it, and the
parent can see which trial is running without a message for each.
"""

import mmap
from dataclasses import dataclass

import numpy as np

from sparsebeam.plugins.method_spec import MethodSpec
from sparsebeam.scenes.trials import ProblemSeries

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


@dataclass(frozen=True)
class Request:
    """Run the method on the shared memory's pending records."""

    method: MethodSpec
    series: ProblemSeries
    count: int
    seconds: float
    """Start no trial after this long."""
    audit: bool = False
    """Count it as invalid if the method writes into its problem."""

    def records(self, memory: mmap.mmap) -> np.ndarray:
        common = self.series.common
        return np.frombuffer(memory, record_type(len(common.rs), common.n_select), self.count)


@dataclass(frozen=True)
class Fault:
    index: int
    message: str
    traceback: str = ""


@dataclass(frozen=True)
class Loaded:
    """The method is imported and compiled; or it cannot be, for this reason."""

    error: str | None = None
    fatal: bool = False
    """The fault is the installation's, not the method's."""
