"""The arrays of results.zarr, format version 1. A store's manifest decides which of them it has."""

import functools
import json
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np

from sparsebeam.metrics.columns import MOST_STEPS, Column
from sparsebeam.store.manifest import Manifest
from sparsebeam.store.status import Status

TRIALS_PER_CHUNK = 4096
# Chunk files have flat names, such as c.0.1.0. Nested ones would cost a folder for every row.
CHUNK_NAMES: Any = {"name": "default", "configuration": {"separator": "."}}
CELL = ("algorithm", "doa", "trial")
"""The dimensions that single out one design. Every variable of results starts with them."""
_DRAW = ("doa", "trial", "jammer")


@dataclass(frozen=True)
class Variable:
    """The description of one Zarr array. `fill` is the value of an entry that was never written."""

    dims: tuple[str, ...]
    dtype: Any
    fill: Any
    description: str
    bulky: bool = False
    """Whether its chunks may hold fewer trials than usual, to stay within 2 MiB."""


RESULTS = {
    "sinr_db": Variable(CELL, "f8", np.nan, "SINR of the selection under optimum weights"),
    "selection": Variable((*CELL, "sensor"), "bool", False, "whether the slot was selected"),
    "seconds": Variable(CELL, "f4", np.nan, "the method's own time"),
    "upper_bound_db": Variable(CELL, "f8", np.nan, "proved bound on the SINR, under its rules"),
    "weights_sinr_db": Variable(CELL, "f8", np.nan, "SINR of the returned or estimated weights"),
    "message": Variable(CELL, str, "", "what went wrong"),
    "status": Variable(CELL, "i1", 0, "what became of the trial"),
}
"""The variables of results that every store has."""
ALWAYS_FILLED = ("sinr_db", "selection", "seconds")
"""The variables that have a value wherever a method has a result."""
WEIGHTS = Variable((*CELL, "sensor"), "c16", np.nan, "the method's own weights", bulky=True)
DRAWS = {
    "jammer_doa": Variable(_DRAW, "f8", np.nan, "direction, or elevation, in degrees"),
    "jammer_inr_db": Variable(_DRAW, "f8", np.nan, "interference-to-noise ratio at a sensor"),
    "jammer_azimuth": Variable(_DRAW, "f8", np.nan, "in degrees; NaN for a line"),
}
COORDINATES = {
    "algorithm": Variable(("algorithm",), str, "", "the method's label"),
    "doa": Variable(("doa",), "f8", np.nan, "the source's direction, in degrees"),
    "trial": Variable(("trial",), "i8", 0, "the trial's index"),
    "sensor": Variable(("sensor",), "i8", 0, "the slot's index"),
}

_COORDINATES_PER_CHUNK = {"algorithm": 256, "doa": 1024, "trial": 2**17}
_BULKY_VALUES_PER_CHUNK = 2**17
_FLAGS = {
    "flag_values": [status.value for status in Status],
    "flag_meanings": " ".join(status.name.lower() for status in Status),
}


class Layout:
    """The variables, sizes and chunk shapes of a store with this manifest."""

    def __init__(self, manifest: Manifest) -> None:
        self.manifest = manifest
        self.sizes = {
            "algorithm": len(manifest.rows),
            "doa": len(manifest.doas),
            "trial": manifest.end_trial,
            "sensor": len(manifest.positions),
            "jammer": manifest.setup["scenario"]["jammers"]["count"],
            "step": max(column.steps for column in manifest.columns),
        }
        self.results = RESULTS.copy()
        """The variables that have an entry for each design."""
        if any("weights" in names for names in manifest.gives.values()):
            self.results["weights"] = WEIGHTS
        for column in manifest.columns:
            self.results |= _variables_of(column)
        self.variables = self.results | DRAWS | COORDINATES
        self.chunk_shapes = {name: self._chunk_shape(name) for name in self.variables}
        self._doa_indices = {doa: index for index, doa in enumerate(manifest.doas)}

    def place(self, label: str | None, doa: float) -> tuple[int, ...]:
        """Return the indices (algorithm, doa) of a method's results, or (doa,) of the draws."""
        index = self._doa_indices[doa]
        return (index,) if label is None else (self.manifest.rows.index(label), index)

    def coordinates(self) -> dict[str, np.ndarray]:
        return {
            "algorithm": np.array(self.manifest.rows, np.dtypes.StringDType()),
            "doa": np.array(self.manifest.doas, float),
            "trial": np.arange(self.sizes["trial"]),
            "sensor": np.arange(self.sizes["sensor"]),
        }

    def documents(self) -> dict[str, bytes]:
        """Return every zarr.json, by its path in the store.

        The root's holds the manifest, and a consolidated copy of all the others.
        """
        documents = _documents_for(
            tuple(
                (name, each, tuple(self.sizes[dim] for dim in each.dims), self.chunk_shapes[name])
                for name, each in self.variables.items()
            )
        )
        root = json.loads(documents["zarr.json"]) | {"attributes": self.manifest.to_attributes()}
        return documents | {"zarr.json": json.dumps(root, indent=2).encode()}

    def _chunk_shape(self, name: str) -> tuple[int, ...]:
        variable = self.variables[name]
        one_row = {"algorithm": 1, "doa": 1, "trial": TRIALS_PER_CHUNK, "step": MOST_STEPS}
        lengths = self.sizes | (_COORDINATES_PER_CHUNK if name in COORDINATES else one_row)
        if variable.bulky:
            fitting = _BULKY_VALUES_PER_CHUNK // lengths[variable.dims[-1]]
            lengths["trial"] = min(fitting, TRIALS_PER_CHUNK)
        return tuple(max(lengths[dim], 1) for dim in variable.dims)


def blank_of(dtype: np.dtype) -> Any:
    """Return the value that stands for "nothing" in an array of this type."""
    if dtype.kind in "OTU":
        return ""
    return np.nan if dtype.kind in "fc" else dtype.type(0)


def _variables_of(column: Column) -> dict[str, Variable]:
    """Return the variables that a column adds to RESULTS: its own, and a metric's messages."""
    if column.origin == "score":
        return {}
    description = f"{column.title} ({column.unit})" if column.unit else column.title
    if column.steps:
        return {column.name: Variable((*CELL, "step"), "f8", np.nan, description, bulky=True)}
    variables = {column.name: Variable(CELL, "f8", np.nan, description)}
    if column.origin == "metric":
        variables[column.message_name] = Variable(CELL, str, "", f"why {column.name} has no value")
    return variables


@functools.lru_cache(maxsize=16)
def _documents_for(arrays: tuple[tuple[str, Variable, Any, Any], ...]) -> dict[str, bytes]:
    """Have Zarr write the zarr.json files for these arrays, with no attributes at the root.

    Each array is given as its name, its Variable, its shape and the shape of its chunks.
    """
    import zarr
    from zarr.codecs import ZstdCodec
    from zarr.storage import MemoryStore

    documents: dict[str, Any] = {}
    memory = MemoryStore(documents)
    group = zarr.create_group(memory, zarr_format=3)
    for name, variable, shape, chunks in arrays:
        group.create_array(
            name,
            shape=shape,
            chunks=chunks,
            compressors=ZstdCodec(level=0),  # as `chunks.py` writes, whatever Zarr is set to
            dtype=variable.dtype,
            fill_value=variable.fill,
            dimension_names=variable.dims,
            attributes={"long_name": variable.description, **(_FLAGS if name == "status" else {})},
            chunk_key_encoding=CHUNK_NAMES,
        )
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Consolidated metadata is currently not part")
        zarr.consolidate_metadata(memory)
    return {key: value.to_bytes() for key, value in documents.items()}
