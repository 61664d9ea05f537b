"""Writing a store so that a kill at any moment leaves it whole.

There is one writer, under `lock.py`. The root zarr.json, which holds the manifest and the
shapes that readers see, is replaced last when the store grows. Within a block, `status` is last.
"""

import contextlib
import os
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import zarr
from zarr.core.buffer import Buffer
from zarr.storage import LocalStore

from sparsebeam.errors import InputError, RunError
from sparsebeam.store.layout import (
    DRAWS,
    RESULTS,
    TRIALS_PER_CHUNK,
    coordinates,
    metadata_documents,
)
from sparsebeam.store.lock import Held
from sparsebeam.store.manifest import FOLDER, Manifest
from sparsebeam.store.reader import Store, holds_store

Columns = Mapping[str, np.ndarray]
Draw = Callable[[float, range], Columns]


class Writer:
    def __init__(self, held: Held) -> None:
        self.held, self.folder = held, held.run / FOLDER
        self.manifest = Store(held.run).manifest if holds_store(held.run) else None
        if self.manifest is None and any(any((self.folder / n).glob("c.*")) for n in RESULTS):
            raise InputError(
                f"{self.folder} has results but no zarr.json to say what they are. Restore that "
                "file, delete the folder, or choose another `out`."
            )
        self._disk = _DurableStore(self.folder)
        self._arrays: dict[str, Any] = {}
        for leftover in self.folder.glob("**/*.partial"):
            leftover.unlink()

    def grow(self, manifest: Manifest, draw: Draw) -> None:
        """Create the store, or extend it to `manifest`, which has all that it had in order."""
        documents = metadata_documents(manifest)
        root = documents.pop("zarr.json")
        with self._guarded():
            # All is rewritten, since a growth that was killed may have left other shapes behind.
            for key, document in documents.items():
                _replace(self.folder / key, document)
            self._arrays = {
                name: zarr.open_array(self._disk, path=name, mode="r+", zarr_format=3)
                for name in (key.split("/")[0] for key in documents)
            }
            for name, values in coordinates(manifest).items():
                self._arrays[name][:] = values
            for row, doa in enumerate(manifest.doas):
                for trials in self._undrawn(doa, manifest.trials):
                    drawn = draw(doa, trials)
                    for name in DRAWS.keys() & drawn.keys():
                        self._arrays[name][row, trials.start : trials.stop] = drawn[name]
            _replace(self.folder / "zarr.json", root)
        self.manifest = manifest

    def amend(self, manifest: Manifest) -> None:
        """Replace the manifest by one with the same shapes."""
        with self._guarded():
            _replace(self.folder / "zarr.json", metadata_documents(manifest)["zarr.json"])
        self.manifest = manifest

    def write(self, label: str, doa: float, start: int, columns: Columns) -> None:
        """Save consecutive trials of one method. `columns` has every variable in RESULTS."""
        assert self.manifest is not None
        row, column = self.manifest.rows.index(label), self.manifest.doas.index(doa)
        with self._guarded():
            for name, variable in RESULTS.items():
                values = columns[name]
                blank = values == "" if variable.dtype is str else values != values
                if not blank.all() or self._has_chunk(name, row, column, start, len(values)):
                    self._arrays[name][row, column, start : start + len(values)] = values

    def discard(self, label: str) -> None:
        """Forget a method's results, `status` first."""
        assert self.manifest is not None
        row = self.manifest.rows.index(label)
        with self._guarded():
            for name in reversed(RESULTS):
                for chunk in (self.folder / name).glob(f"c.{row}.*"):
                    chunk.unlink()
                _sync_folder(self.folder / name)
        self.amend(self.manifest.without(label))

    def _has_chunk(self, name: str, row: int, column: int, start: int, count: int) -> bool:
        indices = range(start // TRIALS_PER_CHUNK, (start + count - 1) // TRIALS_PER_CHUNK + 1)
        return any((self.folder / name / f"c.{row}.{column}.{i}").exists() for i in indices)

    def _undrawn(self, doa: float, wanted: range) -> Iterator[range]:
        had = self.manifest.trials if self.manifest and doa in self.manifest.doas else None
        gaps = [range(wanted.start, had.start), range(had.stop, wanted.stop)] if had else [wanted]
        for gap in gaps:
            yield from by_chunk(gap)

    @contextlib.contextmanager
    def _guarded(self) -> Iterator[None]:
        if not self.held.still_ours():
            raise RunError(f"Another driver has taken over {self.held.run}, so this one stops.")
        try:
            yield
        except OSError as error:
            raise RunError(
                f"Cannot write to {self.folder}: {error.strerror or error}. What was saved is "
                "intact. Free some space or quota, then run the same command again."
            ) from None


def by_chunk(trials: range) -> Iterator[range]:
    """The range, cut at the chunks' edges."""
    start = trials.start
    while start < trials.stop:
        stop = min((start // TRIALS_PER_CHUNK + 1) * TRIALS_PER_CHUNK, trials.stop)
        yield range(start, stop)
        start = stop


class _DurableStore(LocalStore):
    """Zarr does not sync, so a node's crash could keep `status` and lose the data before it."""

    async def set(self, key: str, value: Buffer) -> None:
        _replace(self.root / key, value.to_bytes())


def _replace(path: Path, content: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f"{path.name}.partial")
    try:
        with partial.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    except OSError:
        partial.unlink(missing_ok=True)
        raise
    _sync_folder(path.parent)


def _sync_folder(folder: Path) -> None:
    descriptor = os.open(folder, os.O_RDONLY)
    with contextlib.suppress(OSError):  # not every file system can
        os.fsync(descriptor)
    os.close(descriptor)
