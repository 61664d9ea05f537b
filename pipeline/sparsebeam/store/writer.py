"""Writing a store so that a kill at any moment leaves it whole.

There is one writer, under `lock.py`. The root zarr.json, which holds the manifest and the
shapes that readers see, is replaced last when the store grows. Within a block, `status` is last.
"""

import contextlib
import itertools
import shlex
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import NamedTuple

import numpy as np

from sparsebeam.errors import InputError, RunError
from sparsebeam.store import durable
from sparsebeam.store.chunks import Changes, by_chunk
from sparsebeam.store.layout import (
    COORDINATES,
    DRAWS,
    RESULTS,
    TRIALS_PER_CHUNK,
    coordinates,
    dimension_sizes,
    metadata_documents,
)
from sparsebeam.store.lock import Held
from sparsebeam.store.manifest import FOLDER, Manifest
from sparsebeam.store.reader import Store, holds_store

Columns = Mapping[str, np.ndarray]
Draw = Callable[[float, range], Columns]

_DRAWN_AT_ONCE = 2**22  # values of a variable, which bounds the memory


class Results(NamedTuple):
    """Consecutive trials of one method. `columns` has every variable in RESULTS."""

    label: str
    doa: float
    start: int
    columns: Columns


class Writer:
    def __init__(self, held: Held) -> None:
        self.held, self.folder = held, held.run / FOLDER
        durable.remove_leftovers(self.folder)  # before reading, in case their writer wakes up
        store = Store(held.run) if holds_store(held.run) else None
        if store and store.saved_by_others:
            raise InputError(
                f"Another program has saved {self.folder} in its own way, so it can only be read. "
                f"For a copy that can change: sparsebeam merge NEW {shlex.quote(str(held.run))}"
            )
        self.manifest = store.manifest if store else None
        if self.manifest is None and any(any((self.folder / n).glob("c.*")) for n in RESULTS):
            raise InputError(
                f"{self.folder} has results but no zarr.json to say what they are. Restore that "
                "file, delete the folder, or choose another `out`."
            )

    def grow(self, manifest: Manifest, draw: Draw) -> None:
        """Create the store, or extend it to `manifest`, which has all that it had in order."""
        documents = {self.folder / key: text for key, text in metadata_documents(manifest).items()}
        root = {self.folder / "zarr.json": documents.pop(self.folder / "zarr.json")}
        sizes = dimension_sizes(manifest)
        undrawn = self._undrawn(manifest)
        at_once = max(_DRAWN_AT_ONCE // (TRIALS_PER_CHUNK * max(sizes["jammer"], 1)), 1)
        with self._guarded():
            if self.manifest is None:  # a creation that was killed may have had another scenario
                self._require_ours()
                for chunk in self.folder.glob("*/c.*"):
                    chunk.unlink()
            # All is rewritten, since a growth that was killed may have left other shapes behind.
            changes = Changes(self.folder, sizes)
            for name, values in coordinates(manifest).items():
                changes.put(name, (), 0, values)
            self._replace(documents | changes.files(*COORDINATES))
            while batch := list(itertools.islice(undrawn, at_once)):
                changes = Changes(self.folder, sizes)
                for row, trials in batch:
                    for name, values in draw(manifest.doas[row], trials).items():
                        changes.put(name, (row,), trials.start, values)
                self._replace(changes.files(*DRAWS))
            self._replace(root)
        self.manifest = manifest

    def amend(self, manifest: Manifest) -> None:
        """Replace the manifest by one with the same shapes."""
        with self._guarded():
            self._replace({self.folder / "zarr.json": metadata_documents(manifest)["zarr.json"]})
        self.manifest = manifest

    def write(self, batch: Iterable[Results]) -> None:
        """Saving many together takes little longer than saving one."""
        assert self.manifest is not None
        rows, doas = self.manifest.rows, self.manifest.doas
        changes = Changes(self.folder, dimension_sizes(self.manifest))
        with self._guarded():
            for label, doa, start, columns in batch:
                for name in RESULTS:
                    changes.put(name, (rows.index(label), doas.index(doa)), start, columns[name])
            self._replace(changes.files(*RESULTS.keys() - {"status"}), changes.files("status"))

    def discard(self, label: str) -> None:
        """Forget a method's results, `status` first."""
        assert self.manifest is not None
        row = self.manifest.rows.index(label)
        with self._guarded():
            for name in reversed(RESULTS):
                for chunk in (self.folder / name).glob(f"c.{row}.*"):
                    self._require_ours()
                    chunk.unlink()
                durable.sync_folder(self.folder / name)
        self.amend(self.manifest.without(label))

    def _undrawn(self, wanted: Manifest) -> Iterator[tuple[int, range]]:
        """Each DOA's index, with the new trials in one of its chunks."""
        for row, doa in enumerate(wanted.doas):
            gaps = [wanted.trials]
            if (had := self.manifest) and doa in had.doas:
                gaps = [
                    range(wanted.first_trial, had.first_trial),
                    range(had.end_trial, wanted.end_trial),
                ]
            yield from ((row, trials) for gap in gaps for trials in by_chunk(gap))

    def _replace(self, *steps: durable.Contents) -> None:
        durable.replace_in_order(steps, permit=self._require_ours)

    def _require_ours(self) -> None:
        if not self.held.still_ours():
            raise RunError(f"Another driver has taken over {self.held.run}, so this one stops.")

    @contextlib.contextmanager
    def _guarded(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            self._require_ours()
            raise RunError(
                f"Cannot write to {self.folder}: {error.strerror or error}. What was saved is "
                "intact. Free some space or quota, then run the same command again."
            ) from None
