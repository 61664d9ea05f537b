"""Finding the files of a store that are missing or corrupt, as after an interrupted copy.

To Zarr a missing chunk is an empty one. But `status` and the manifest say what should be there.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from sparsebeam.store.chunks import Damaged, by_chunk
from sparsebeam.store.layout import CELL, DRAWS
from sparsebeam.store.reader import Store

_MOST_TRIALS_READ_AT_ONCE = 20_000


class DamagedFile(NamedTuple):
    """One damaged chunk file: the error that it causes, its variable, and the trials in it.

    A file of draws has no `label`, and a file of coordinates has no `doa` either.
    """

    error: Damaged
    name: str
    trials: range
    doa: float | None = None
    label: str | None = None


def require_whole(store: Store) -> Store:
    """Return the store if none of its files is damaged, and otherwise raise Damaged."""
    if not store.known_whole:
        for damaged in damaged_files(store):
            raise damaged.error
        store.known_whole = True
    return store


def damaged_files(store: Store) -> Iterator[DamagedFile]:
    """Yield every damaged file: those of the results, then of the coordinates and the draws."""
    for label in store.manifest.labels:
        yield from _damaged_results(store, label)
    for name, values in store.layout.coordinates().items():
        for part in by_chunk(range(len(values)), store.layout.chunk_shapes[name][0]):
            yield from _check_chunk(store, name, part, None, values[part.start : part.stop])
    array = store.manifest.setup["scenario"]["array"]
    has_azimuths = np.ndim(store.manifest.positions) == 2 and not array["circle"]
    for name in DRAWS if has_azimuths else ("jammer_doa", "jammer_inr_db"):
        for doa in store.doas:
            for part in by_chunk(store.manifest.trials):
                yield from _check_chunk(store, name, part, doa, None)


def _damaged_results(store: Store, label: str) -> Iterator[DamagedFile]:
    """Yield one method's damaged files, narrowing from a variable to a DOA to a chunk."""
    few = len(store.doas) * len(store.manifest.trials) <= _MOST_TRIALS_READ_AT_ONCE
    for name, variable in store.layout.results.items():
        # Reading all DOAs at once is quicker, and fills the cache, but only if they fit in memory.
        plain = variable.dims == CELL and variable.dtype is not str
        if (plain or (few and not variable.bulky)) and not _read_error(store, name, label):
            continue
        for doa in store.doas:
            if _read_error(store, name, label, doa):
                for part in by_chunk(store.manifest.trials, store.layout.chunk_shapes[name][2]):
                    error = _read_error(store, name, label, doa, part)
                    if error and error.path.parent.name == name:  # not a fault of `status`
                        yield DamagedFile(error, name, part, doa, label)


def _read_error(
    store: Store, name: str, label: str, doa: float | None = None, trials: range | None = None
) -> Damaged | None:
    try:
        store.read(name, label, doa, trials)
    except Damaged as error:
        return error
    return None


def _check_chunk(
    store: Store, name: str, part: range, doa: float | None, expected: np.ndarray | None
) -> Iterator[DamagedFile]:
    """Yield a chunk of coordinates or draws if it is damaged.

    Coordinates must equal `expected`. For draws that is None, and they must only be free of NaN.
    """
    at = () if doa is None else store.layout.place(None, doa)
    try:
        found = store.read_raw(name, at, part)
        wrong = np.isnan(found) if expected is None else found != expected
        if wrong.any():
            raise Damaged(store.chunks.path(name, at, part.start), "is missing, or lacks values")
    except Damaged as error:
        yield DamagedFile(error, name, part, doa)
