"""Results on their way into a store, and the variables that they add to its manifest."""

import dataclasses
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from sparsebeam.errors import RunError
from sparsebeam.metrics.columns import Column
from sparsebeam.store.chunks import is_blank
from sparsebeam.store.layout import ALWAYS_FILLED, RESULTS
from sparsebeam.store.manifest import Manifest

Columns = Mapping[str, np.ndarray]
"""Arrays by the names of the store's variables. The first axis of each is the trial."""

_MOST_COLUMNS = 100


class Results(NamedTuple):
    """One method's results for consecutive trials at one DOA, from the trial `start` on.

    A variable that `columns` lacks is stored as blank.
    """

    label: str
    doa: float
    start: int
    columns: Columns


def with_variables_for(manifest: Manifest, batch: Sequence[Results]) -> Manifest:
    """Return the manifest, extended by the variables that methods first fill in this batch.

    A name that a method reports becomes a column, and a column of sequences grows to the longest.
    """
    gives, columns = dict(manifest.gives), {column.name: column for column in manifest.columns}
    not_optional = {"status", *ALWAYS_FILLED, *manifest.metric_variables}
    for label, _, _, given in batch:
        for name in given.keys() - not_optional:
            if name not in gives.get(label, ()):
                if is_blank(given[name]):
                    continue
                gives[label] = sorted([*gives.get(label, ()), name])
            if name not in RESULTS and name != "weights":
                known = columns.get(name) or _new_column(name, label, list(columns))
                steps = max([known.steps, *given[name].shape[1:]])
                columns[name] = dataclasses.replace(known, steps=steps)
    return dataclasses.replace(manifest, gives=gives).with_columns(columns.values())


def _new_column(name: str, label: str, others: list[str]) -> Column:
    """Return a column for a name that a method reports. Raise RunError if there can be none."""
    if twin := next((other for other in others if other.lower() == name.lower()), None):
        raise RunError(
            f"{label} reports {name}, and the run has {twin}, which some file systems cannot tell "
            f"from it. Rename it, and recompute {label}."
        )
    if len(others) >= _MOST_COLUMNS:
        raise RunError(
            f"{label} reports {name}, but a run holds at most {_MOST_COLUMNS} columns. Use the "
            f"same names on every trial, and recompute {label}."
        )
    return Column(name, name, origin="method")
