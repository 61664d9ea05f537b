"""The covariances that a run's methods were shown, which are drawn again on demand."""

import functools
import uuid
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from sparsebeam.estimators.catalogue import ESTIMATORS
from sparsebeam.numpy_types import Complexes
from sparsebeam.store.reader import Store
from sparsebeam.sweep.stored_run import StoredRun

if TYPE_CHECKING:
    import xarray

DIMENSIONS = ("doa", "trial", "sensor", "other_sensor")
_CHUNK_BYTES = 2**22
_MOST_MAT_BYTES = 2**28  # a MAT file is written from memory
_SLOW_TRIALS_PER_CHUNK = 32  # so that one look at a fit, or at a user's scene, is quick too


def lazy_covariances(store: Store) -> "xarray.DataArray":
    """Return each trial's `problem.rxx` under the run's own estimator, backed by a Dask array.

    Its shape is (doa, trial, sensor, other_sensor), with the DOAs in rising order. Raise InputError
    if today's code would not pose the run's problems.
    """
    import dask.array
    import xarray

    run, size = StoredRun(store), len(store.manifest.positions)
    run.require_same_problems()
    per_chunk = max(_CHUNK_BYTES // (16 * size**2), 1)
    # Asking for `own_scenes` also imports the user's scene now, before Dask's threads do.
    if run.own_scenes is not None or ESTIMATORS[run.setup.estimate.estimator].fits:
        per_chunk = min(per_chunk, _SLOW_TRIALS_PER_CHUNK)
    shape = len(store.doas), len(store.manifest.trials), size, size
    chunks = dask.array.core.normalize_chunks((1, per_chunk, size, size), shape)
    values = dask.array.map_blocks(
        functools.partial(_chunk, run),
        chunks=chunks,
        meta=np.empty((0,) * len(shape), complex),
        name=f"rxx-{uuid.uuid4().hex}",
    )
    coordinates = {"other_sensor": np.arange(size)}
    attributes = {"long_name": "the covariance that methods were shown"}
    return xarray.DataArray(values, dims=DIMENSIONS, coords=coordinates, attrs=attributes)


def save_covariances(store: Store, folder: Path, *, for_matlab: bool) -> Iterator[Path]:
    """Write covariances.npy a chunk at a time, and yield the path of each file that is written.

    With `for_matlab`, write covariances.mat too, if the array is small enough.
    """
    from scipy.io import savemat

    values, path = lazy_covariances(store).data, folder / "covariances.npy"
    header = {"descr": values.dtype.str, "fortran_order": False, "shape": values.shape}
    partial = path.with_name(f"{path.name}.partial")
    try:
        with partial.open("wb") as file:
            np.lib.format.write_array_header_1_0(file, header)
            for index in np.ndindex(values.numblocks):
                file.write(values.blocks[index].compute(scheduler="synchronous").tobytes())
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)
    yield path
    if for_matlab and values.nbytes <= _MOST_MAT_BYTES:
        savemat(path.with_suffix(".mat"), {"rxx": np.load(path, mmap_mode="r")})
        yield path.with_suffix(".mat")


def _chunk(run: StoredRun, block_info: dict) -> Complexes:
    """Compute the covariances of the one chunk that Dask describes in `block_info`."""
    (row, _), (start, stop), *_ = block_info[None]["array-location"]
    trials = run.trials(run.store.doas[row], run.manifest.trials[start:stop])
    return trials.problems(trials.plain_view).rxx[None]
