"""Writing a store so that a kill at any moment leaves it whole.

There is one writer, under `lock.py`. The root zarr.json, which holds the manifest and the
shapes that readers see, is replaced last when the store grows. Within a block, `status` is last.
"""

import contextlib
import itertools
import shlex
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np

from sparsebeam.errors import InputError, RunError
from sparsebeam.store import durable
from sparsebeam.store.batches import Columns, Results, with_room_for
from sparsebeam.store.chunks import Changes, by_chunk
from sparsebeam.store.damage import Loss, losses
from sparsebeam.store.layout import COORDINATES, DRAWS, RESULTS, TRIALS_PER_CHUNK, Layout
from sparsebeam.store.lock import Held
from sparsebeam.store.manifest import FOLDER, Manifest
from sparsebeam.store.reader import Store, holds_store, runs_of
from sparsebeam.store.status import Status, vouched_for

Draw = Callable[[float, range], Columns]

_DRAWN_AT_ONCE = 2**22  # values of a variable, which bounds the memory
_MENDED_AT_ONCE = 256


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
        layout, undrawn = Layout(manifest), self._undrawn(manifest)
        arrays, root = self._documents(layout)
        at_once = max(_DRAWN_AT_ONCE // (TRIALS_PER_CHUNK * max(layout.sizes["jammer"], 1)), 1)
        with self._guarded():
            self._clear_new_variables(layout)
            # All is rewritten, since a growth that was killed may have left other shapes behind.
            changes = Changes(self.folder, layout)
            for name, values in layout.coordinates().items():
                changes.put(name, (), 0, values)
            self._replace(arrays | changes.files(*COORDINATES))
            while batch := list(itertools.islice(undrawn, at_once)):
                changes = Changes(self.folder, layout)
                for row, trials in batch:
                    for name, values in draw(manifest.doas[row], trials).items():
                        changes.put(name, (row,), trials.start, values)
                self._replace(changes.files(*DRAWS))
            self._replace(root)
        self.manifest = manifest

    def amend(self, manifest: Manifest) -> None:
        """Replace the manifest by one that needs no new variable, row or trial."""
        with self._guarded():
            self._replace(self._documents(Layout(manifest))[1])
        self.manifest = manifest

    def write(self, results: Iterable[Results]) -> None:
        """Save designs, in place of all that was stored of their trials.

        Saving many together takes little longer than saving one.
        """
        assert self.manifest is not None
        batch = list(results)
        with self._guarded():
            if (manifest := with_room_for(self.manifest, batch)) != self.manifest:
                self._make_room(manifest)
            changes = Changes(self.folder, layout := Layout(manifest))
            for label, doa, start, columns in batch:
                at, count = self._place(label, doa), len(columns["status"])
                for name, variable in layout.results.items():
                    values = columns[name] if name in columns else np.full(count, variable.fill)
                    changes.put(name, at, start, values)
                for name in manifest.gives.get(label, ()):
                    changes.touch(name, at, range(start, start + count))
            others = layout.results.keys() - {"status"}
            self._replace(changes.files(*others), changes.files("status"))

    def write_metrics(self, results: Iterable[Results]) -> None:
        """Save metrics of designs that are stored, and the messages that go with them."""
        assert self.manifest is not None
        changes, metrics = Changes(self.folder, Layout(self.manifest)), self.manifest.metrics
        with self._guarded():
            for label, doa, start, columns in results:
                for name, values in columns.items():
                    changes.put(name, self._place(label, doa), start, values)
            messages = (column.message_name for column in metrics.values())
            self._replace(changes.files(*messages), changes.files(*metrics))

    def forget(self, gaps: Iterable[tuple[str, float, range]]) -> None:
        """Make these trials of a method at a DOA pending again."""
        assert self.manifest is not None
        changes = Changes(self.folder, Layout(self.manifest))
        with self._guarded():
            for label, doa, trials in gaps:
                pending = np.full(len(trials), Status.PENDING)
                changes.put("status", self._place(label, doa), trials.start, pending)
            self._replace(changes.files("status"))

    def discard(self, name: str) -> None:
        """Throw away a method's results, `status` first; or all the values of a metric."""
        assert self.manifest is not None
        before, manifest = Layout(self.manifest).results, self.manifest.without(name)
        with self._guarded():
            if name in self.manifest.labels:
                for variable in dict.fromkeys(["status", *before]):
                    self._delete((self.folder / variable).glob(f"c.{manifest.rows.index(name)}.*"))
            self.amend(manifest)
            for variable in before.keys() - Layout(manifest).results.keys():
                self._delete((self.folder / variable).glob("*"))
                with contextlib.suppress(OSError):
                    (self.folder / variable).rmdir()

    def mend(self, draw: Draw) -> list[Path]:
        """Replace damaged files, with the designs that they held pending. Returns their paths."""
        if self.manifest is None:
            return []
        paths = []
        # A damaged `status` hides whatever else is wrong with its trials, hence a second look.
        for _ in range(2):
            if not (found := list(losses(store := Store(self.held.run)))):
                break
            paths += [loss.error.args[0] for loss in found]
            for start in range(0, len(found), _MENDED_AT_ONCE):
                self._mend(store, found[start : start + _MENDED_AT_ONCE], draw)
        return paths

    def _mend(self, store: Store, found: Sequence[Loss], draw: Draw) -> None:
        metrics = store.manifest.metrics.values()
        recomputed = {"status", *(name for c in metrics for name in (c.name, c.message_name))}
        self.forget(
            (label, doa, gap)
            for _, name, trials, doa, label in found
            if label is not None and doa is not None and name not in recomputed
            for gap in runs_of(
                vouched_for(name, store.read("status", label, doa, trials)), trials.start
            )
        )
        changes, coordinates = Changes(self.folder, store.layout), store.layout.coordinates()
        with self._guarded():
            self._delete(loss.error.args[0] for loss in found)
            for _, name, trials, doa, label in found:
                if doa is None:
                    changes.put(
                        name, (), trials.start, coordinates[name][trials.start : trials.stop]
                    )
                elif label is None:
                    changes.put(name, store.place(None, doa), trials.start, draw(doa, trials)[name])
                else:
                    changes.touch(name, store.place(label, doa), trials)
            self._replace(changes.files(*store.layout.variables))

    def _make_room(self, manifest: Manifest) -> None:
        """Let methods give variables that they have not given before, or longer sequences."""
        store, layout = Store(self.held.run), Layout(manifest)
        self._clear_new_variables(layout)
        changes = Changes(self.folder, layout)
        for label, names in manifest.gives.items():
            for name in names:
                old = store.layout.variables.get(name, layout.variables[name])
                became_sequence = old.dims != layout.variables[name].dims
                if name in store.manifest.gives.get(label, ()) and not became_sequence:
                    continue
                for doa, status in zip(store.doas, store.read("status", label), strict=True):
                    at = self._place(label, doa)
                    for trials in runs_of(status != Status.PENDING, manifest.first_trial):
                        changes.touch(name, at, trials)
                        if became_sequence:  # its files have other names, so the old ones stand
                            changes.put(name, at, trials.start, store.as_saved(name, at, trials))
        arrays, root = self._documents(layout)
        unchanged = self._documents(store.layout)[0]
        arrays = {path: text for path, text in arrays.items() if text != unchanged.get(path)}
        self._replace(changes.files(*layout.results) | arrays, root)
        self.manifest = manifest

    def _clear_new_variables(self, layout: Layout) -> None:
        """A creation or a discard that was killed may have left files of another meaning there."""
        had = Layout(self.manifest).variables if self.manifest else {}
        for name in layout.variables.keys() - had.keys():
            self._delete((self.folder / name).glob("c.*"))

    def _documents(self, layout: Layout) -> tuple[dict[Path, bytes], dict[Path, bytes]]:
        """The arrays' zarr.json files, and the root's."""
        documents = {self.folder / key: text for key, text in layout.documents().items()}
        root = self.folder / "zarr.json"
        return documents, {root: documents.pop(root)}

    def _place(self, label: str, doa: float) -> tuple[int, int]:
        assert self.manifest is not None
        return self.manifest.rows.index(label), self.manifest.doas.index(doa)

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

    def _delete(self, paths: Iterable[Path]) -> None:
        folders = set()
        for path in list(paths):
            self._require_ours()
            path.unlink(missing_ok=True)
            folders.add(path.parent)
        for folder in filter(Path.exists, folders):
            durable.sync_folder(folder)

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
