"""Writing a store so that a kill at any moment leaves it whole.

There is one writer, under `lock.py`, and every file is replaced whole, by `durable.py`. What
remains is the order of the files:

- To save designs, `status` is replaced last, so it never vouches for values that are not on disk.
- To grow, the coordinates and the new draws are written first. The root zarr.json, which holds the
  manifest and the shapes that readers see, is replaced last.
- To discard a method, its `status` is deleted first.
- A new writer begins by deleting the files that await renaming, so an old one that wakes later
  changes nothing.
"""

import contextlib
import itertools
import shlex
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np

from sparsebeam.errors import InputError, RunError
from sparsebeam.store import durable
from sparsebeam.store.batches import Columns, Results, with_variables_for
from sparsebeam.store.chunks import ChunkEdits, by_chunk
from sparsebeam.store.damage import DamagedFile, damaged_files
from sparsebeam.store.layout import COORDINATES, DRAWS, RESULTS, TRIALS_PER_CHUNK, Layout
from sparsebeam.store.lock import HeldLock
from sparsebeam.store.manifest import FOLDER, Manifest
from sparsebeam.store.reader import Store, holds_store, true_ranges
from sparsebeam.store.status import Status, trusted_entries

Draw = Callable[[float, range], Columns]
"""A function that returns the jammers' draws for a DOA and a range of trials."""

_DRAWN_AT_ONCE = 2**22  # values of a variable, which bounds the memory
_REPAIRED_AT_ONCE = 256


class Writer:
    """The one way to change a store. `manifest` is the one on disk, or None before there is one.

    Its methods raise RunError if the disk is full, or if another process has taken over the lock.
    """

    def __init__(self, held: HeldLock) -> None:
        self.held, self.folder = held, held.run / FOLDER
        durable.remove_leftovers(self.folder)  # before reading, in case their writer wakes up
        store = Store(held.run) if holds_store(held.run) else None
        if store and store.has_foreign_encoding:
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
        """Create the store, or extend it to `manifest`, in which no row or DOA may move."""
        layout, undrawn = Layout(manifest), self._undrawn(manifest)
        arrays, root = self._documents(layout)
        values_per_chunk = TRIALS_PER_CHUNK * max(layout.sizes["jammer"], 1)
        at_once = max(_DRAWN_AT_ONCE // values_per_chunk, 1)
        with self._explaining_os_errors():
            self._clear_new_variables(layout)
            # All is rewritten, since a growth that was killed may have left other shapes behind.
            edits = ChunkEdits(self.folder, layout)
            for name, values in layout.coordinates().items():
                edits.put(name, (), 0, values)
            self._replace(arrays | edits.files(*COORDINATES))
            while batch := list(itertools.islice(undrawn, at_once)):
                edits = ChunkEdits(self.folder, layout)
                for row, trials in batch:
                    for name, values in draw(manifest.doas[row], trials).items():
                        edits.put(name, (row,), trials.start, values)
                self._replace(edits.files(*DRAWS))
            self._replace(root)
        self.manifest = manifest

    def replace_manifest(self, manifest: Manifest) -> None:
        """Save a manifest that needs no new variable, row or trial."""
        with self._explaining_os_errors():
            self._replace(self._documents(Layout(manifest))[1])
        self.manifest = manifest

    def write(self, results: Iterable[Results]) -> None:
        """Save designs, in place of all that was stored of their trials, metrics included.

        Saving many together takes little longer than saving one.
        """
        assert self.manifest is not None
        batch = list(results)
        with self._explaining_os_errors():
            if (manifest := with_variables_for(self.manifest, batch)) != self.manifest:
                self._make_room(manifest)
            layout = Layout(manifest)
            edits = ChunkEdits(self.folder, layout)
            for label, doa, start, columns in batch:
                at, count = layout.place(label, doa), len(columns["status"])
                for name, variable in layout.results.items():
                    values = columns[name] if name in columns else np.full(count, variable.fill)
                    edits.put(name, at, start, values)
                for name in manifest.gives.get(label, ()):
                    edits.touch(name, at, range(start, start + count))
            others = layout.results.keys() - {"status"}
            self._replace(edits.files(*others), edits.files("status"))

    def write_metrics(self, results: Iterable[Results]) -> None:
        """Save metrics of designs that are already stored, and the messages that go with them."""
        assert self.manifest is not None
        edits, metrics = ChunkEdits(self.folder, Layout(self.manifest)), self.manifest.metrics
        with self._explaining_os_errors():
            for label, doa, start, columns in results:
                for name, values in columns.items():
                    edits.put(name, edits.layout.place(label, doa), start, values)
            messages = (column.message_name for column in metrics.values())
            self._replace(edits.files(*messages), edits.files(*metrics))

    def mark_pending(self, gaps: Iterable[tuple[str, float, range]]) -> None:
        """Make trials pending again. Each gap is a method's label, a DOA and a range of trials."""
        assert self.manifest is not None
        edits = ChunkEdits(self.folder, Layout(self.manifest))
        with self._explaining_os_errors():
            for label, doa, trials in gaps:
                pending = np.full(len(trials), Status.PENDING)
                edits.put("status", edits.layout.place(label, doa), trials.start, pending)
            self._replace(edits.files("status"))

    def discard(self, name: str) -> None:
        """Delete all the results of the method, or all the values of the metric, with this name."""
        assert self.manifest is not None
        before, manifest = Layout(self.manifest).results, self.manifest.without(name)
        with self._explaining_os_errors():
            if name in self.manifest.labels:
                for variable in dict.fromkeys(["status", *before]):
                    self._delete((self.folder / variable).glob(f"c.{manifest.rows.index(name)}.*"))
            self.replace_manifest(manifest)
            for variable in before.keys() - Layout(manifest).results.keys():
                self._delete((self.folder / variable).glob("*"))
                with contextlib.suppress(OSError):
                    (self.folder / variable).rmdir()

    def repair(self, draw: Draw) -> list[Path]:
        """Replace damaged files and return their paths. Their designs become pending."""
        paths = []
        # A damaged `status` hides whatever else is wrong with its trials, hence a second look.
        for _ in range(2):
            store = Store(self.held.run)
            if not (found := list(damaged_files(store))):
                break
            paths += [damaged.error.path for damaged in found]
            for start in range(0, len(found), _REPAIRED_AT_ONCE):
                self._repair(store, found[start : start + _REPAIRED_AT_ONCE], draw)
        return paths

    def _repair(self, store: Store, found: Sequence[DamagedFile], draw: Draw) -> None:
        """Make the designs in these files pending, and only then write the files afresh."""
        recomputed = {"status", *store.manifest.metric_variables}  # left blank, these are redone
        lost: list[tuple[str, float, range]] = []
        for _, name, trials, doa, label in found:
            if label is not None and doa is not None and name not in recomputed:
                held = trusted_entries(name, store.read("status", label, doa, trials))
                lost += [(label, doa, gap) for gap in true_ranges(held, trials.start)]
        self.mark_pending(lost)
        layout = store.layout
        edits, coordinates = ChunkEdits(self.folder, layout), layout.coordinates()
        with self._explaining_os_errors():
            self._delete(damaged.error.path for damaged in found)
            for _, name, trials, doa, label in found:
                if doa is None:
                    edits.put(name, (), trials.start, coordinates[name][trials.start : trials.stop])
                elif label is None:
                    edits.put(name, layout.place(None, doa), trials.start, draw(doa, trials)[name])
                else:
                    edits.touch(name, layout.place(label, doa), trials)
            self._replace(edits.files(*layout.variables))

    def _make_room(self, manifest: Manifest) -> None:
        """Extend the store for variables that methods give for the first time, or longer sequences.

        A method's earlier results get blank chunk files of the new variable, as `Manifest.gives`
        promises.
        """
        store, layout = Store(self.held.run), Layout(manifest)
        self._clear_new_variables(layout)
        edits = ChunkEdits(self.folder, layout)
        for label, names in manifest.gives.items():
            for name in names:
                old = store.layout.variables.get(name, layout.variables[name])
                became_sequence = old.dims != layout.variables[name].dims
                if name in store.manifest.gives.get(label, ()) and not became_sequence:
                    continue
                for doa, status in zip(store.doas, store.read("status", label), strict=True):
                    at = layout.place(label, doa)
                    for trials in true_ranges(status != Status.PENDING, manifest.first_trial):
                        edits.touch(name, at, trials)
                        if became_sequence:  # its files get new names, so the old ones survive
                            edits.put(name, at, trials.start, store.read_raw(name, at, trials))
        arrays, root = self._documents(layout)
        unchanged = self._documents(store.layout)[0]
        arrays = {path: text for path, text in arrays.items() if text != unchanged.get(path)}
        self._replace(edits.files(*layout.results) | arrays, root)
        self.manifest = manifest

    def _clear_new_variables(self, layout: Layout) -> None:
        """Delete any chunks of variables that are about to be added.

        A creation or a discard that was killed may have left files of another meaning there.
        """
        had = Layout(self.manifest).variables if self.manifest else {}
        for name in layout.variables.keys() - had.keys():
            self._delete((self.folder / name).glob("c.*"))

    def _documents(self, layout: Layout) -> tuple[dict[Path, bytes], dict[Path, bytes]]:
        """Return two dicts: the arrays' zarr.json files, and the root's."""
        documents = {self.folder / key: text for key, text in layout.documents().items()}
        root = self.folder / "zarr.json"
        return documents, {root: documents.pop(root)}

    def _undrawn(self, wanted: Manifest) -> Iterator[tuple[int, range]]:
        """Yield the index of a DOA and a range of trials, for each chunk that needs new draws."""
        for row, doa in enumerate(wanted.doas):
            gaps = [wanted.trials]
            if (had := self.manifest) and doa in had.doas:
                before = range(wanted.first_trial, had.first_trial)
                gaps = [before, range(had.end_trial, wanted.end_trial)]
            yield from ((row, trials) for gap in gaps for trials in by_chunk(gap))

    def _replace(self, *steps: durable.Contents) -> None:
        durable.replace_in_order(steps, permit=self._require_lock)

    def _delete(self, paths: Iterable[Path]) -> None:
        folders = set()
        for path in list(paths):
            self._require_lock()
            path.unlink(missing_ok=True)
            folders.add(path.parent)
        for folder in filter(Path.exists, folders):
            durable.sync_folder(folder)

    def _require_lock(self) -> None:
        if not self.held.still_ours():
            raise RunError(f"Another driver has taken over {self.held.run}, so this one stops.")

    @contextlib.contextmanager
    def _explaining_os_errors(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            self._require_lock()
            raise RunError(
                f"Cannot write to {self.folder}: {error.strerror or error}. What was saved is "
                "intact. Free some space or quota, then run the same command again."
            ) from None
