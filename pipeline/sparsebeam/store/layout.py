"""The arrays of results.zarr, format version 1."""

import functools
import json
import warnings
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from sparsebeam.store.manifest import Manifest
from sparsebeam.store.status import Status

TRIALS_PER_CHUNK = 4096
# Flat names: nested ones would cost a folder, and so an inode, for every row.
CHUNK_NAMES: Any = {"name": "default", "configuration": {"separator": "."}}


@dataclass(frozen=True)
class Variable:
    dims: tuple[str, ...]
    dtype: Any
    fill: Any
    description: str
    attributes: dict[str, Any] = field(default_factory=dict)


_CELL = ("algorithm", "doa", "trial")
_DRAW = ("doa", "trial", "jammer")
_FLAGS = {
    "flag_values": [status.value for status in Status],
    "flag_meanings": " ".join(status.name.lower() for status in Status),
}

# In the order of writing. `status` comes last, so it never vouches for what is not there.
RESULTS = {
    "sinr_db": Variable(_CELL, "f8", np.nan, "SINR of the selection under optimum weights"),
    "selection": Variable((*_CELL, "sensor"), "bool", False, "whether the slot was selected"),
    "seconds": Variable(_CELL, "f4", np.nan, "the method's own time"),
    "upper_bound_db": Variable(_CELL, "f8", np.nan, "proved bound on the SINR, under its prefix"),
    "weights_sinr_db": Variable(_CELL, "f8", np.nan, "SINR of the returned or estimated weights"),
    "message": Variable(_CELL, str, "", "what went wrong"),
    "status": Variable(_CELL, "i1", 0, "what became of the trial", _FLAGS),
}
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

VARIABLES = RESULTS | DRAWS | COORDINATES

_COORDINATES_PER_CHUNK = {"algorithm": 256, "doa": 1024, "trial": 2**17}


def dimension_sizes(manifest: Manifest) -> dict[str, int]:
    return {
        "algorithm": len(manifest.rows),
        "doa": len(manifest.doas),
        "trial": manifest.end_trial,
        "sensor": len(manifest.positions),
        "jammer": manifest.setup["scenario"]["jammers"]["count"],
    }


def chunk_shape(name: str, sizes: dict[str, int]) -> tuple[int, ...]:
    one_row = {"algorithm": 1, "doa": 1, "trial": TRIALS_PER_CHUNK}
    lengths = sizes | (_COORDINATES_PER_CHUNK if name in COORDINATES else one_row)
    return tuple(max(lengths[dim], 1) for dim in VARIABLES[name].dims)


def coordinates(manifest: Manifest) -> dict[str, np.ndarray]:
    return {
        "algorithm": np.array(manifest.rows, np.dtypes.StringDType()),
        "doa": np.array(manifest.doas, float),
        "trial": np.arange(manifest.end_trial),
        "sensor": np.arange(len(manifest.positions)),
    }


def metadata_documents(manifest: Manifest) -> dict[str, bytes]:
    """Every zarr.json of the store, by key. The root's holds a consolidated copy of the rest."""
    documents = _documents_for(**dimension_sizes(manifest))
    root = json.loads(documents["zarr.json"]) | {"attributes": manifest.to_attributes()}
    return documents | {"zarr.json": json.dumps(root, indent=2).encode()}


@functools.lru_cache(maxsize=16)
def _documents_for(**sizes: int) -> dict[str, bytes]:
    """With no attributes at the root, which change far more often than the sizes."""
    import zarr
    from zarr.codecs import ZstdCodec
    from zarr.storage import MemoryStore

    documents: dict[str, Any] = {}
    memory = MemoryStore(documents)
    group = zarr.create_group(memory, zarr_format=3)
    for name, variable in VARIABLES.items():
        group.create_array(
            name,
            shape=[sizes[dim] for dim in variable.dims],
            chunks=chunk_shape(name, sizes),
            compressors=ZstdCodec(level=0),  # as `chunks.py` writes, whatever Zarr is set to
            dtype=variable.dtype,
            fill_value=variable.fill,
            dimension_names=variable.dims,
            attributes={"long_name": variable.description, **variable.attributes},
            chunk_key_encoding=CHUNK_NAMES,
        )
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Consolidated metadata is currently not part")
        zarr.consolidate_metadata(memory)
    return {key: value.to_bytes() for key, value in documents.items()}
