"""Memory that a sandbox shares with its parent: one record for each trial.

Answers are written there as they come, so a crash loses only the trial that caused it, and the
parent can see which trial is running without a message for each.
"""

import marshal
import mmap
from typing import Any

import numpy as np

from sparsebeam.scenes.problems import Problems

_RECORD_BYTES = 2**25
MEMORY_BYTES = _RECORD_BYTES + 2**23
"""The size of the memory: the records, and then the metrics that methods report, end to end."""
_LONGEST_REPORT = 2**18  # ample for the most that a design may report
RUNNING = -1
"""The value of a record's status while the code is working on that trial."""


def record_type(size: int, n_select: int) -> np.dtype:
    """Return the layout of one trial's record, for N = `size` slots and P = `n_select` sensors.

    `metric` is the value of a user's metric. The metrics that the design itself reports are in the
    bytes from `report_at` to `report_end` of the memory.
    """
    fields = [
        ("rxx", "c16", (size, size)),
        ("weights", "c16", (size,)),
        ("chosen", "i8", (n_select,)),
        ("gap_db", "f8"),
        ("metric", "f8"),
        ("report_at", "i8"),
        ("report_end", "i8"),
        ("seconds", "f8"),
        ("status", "i8"),
    ]
    return np.dtype(fields)


def capacity(size: int) -> int:
    """Return how many trials on `size` slots fit in the memory, whatever P is."""
    return _RECORD_BYTES // record_type(size, size).itemsize


def records_for(problems: Problems, memory: mmap.mmap) -> np.ndarray:
    """Return the start of the memory as an array with one record for each problem."""
    layout = record_type(len(problems.positions), problems.n_select)
    return np.frombuffer(memory, layout, len(problems))


class Reports:
    """The `Design.metrics` of the records' designs, which are kept after the records."""

    def __init__(self, records: np.ndarray, memory: mmap.mmap) -> None:
        self._memory, self._starts, self._ends = memory, records["report_at"], records["report_end"]
        self._free = int(self._ends.max(initial=_RECORD_BYTES))

    @property
    def full(self) -> bool:
        """Whether another design's metrics might not fit."""
        return self._free > MEMORY_BYTES - _LONGEST_REPORT

    def put(self, index: int, metrics: dict[str, Any]) -> None:
        content, start = marshal.dumps(metrics), self._free
        self._free += len(content)
        self._memory[start : self._free] = content
        self._starts[index], self._ends[index] = start, self._free

    def as_columns(self, rows: np.ndarray) -> dict[str, np.ndarray]:
        """Return each metric that these rows report, as a column over all records, padded with NaN.

        A number's column has the shape (records,), and a sequence's (records, steps).
        """
        rows, found = rows[self._ends[rows] > 0], dict[str, dict[int, Any]]()
        starts, ends = self._starts[rows].tolist(), self._ends[rows].tolist()
        for row, start, end in zip(rows.tolist(), starts, ends, strict=True):
            for name, value in marshal.loads(self._memory[start:end]).items():
                found.setdefault(name, {})[row] = value
        return {name: _padded(values, len(self._ends)) for name, values in found.items()}


def _padded(values: dict[int, Any], count: int) -> np.ndarray:
    if lengths := [len(value) for value in values.values() if type(value) is list]:
        column: np.ndarray = np.full((count, max(*lengths, 1)), np.nan)
        for row, value in values.items():
            column[row, : np.size(value)] = value
    else:
        column = np.full(count, np.nan)
        column[list(values)] = list(values.values())
    return column
