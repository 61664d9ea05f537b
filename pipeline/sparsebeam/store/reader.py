"""Reading a store, which a driver may be writing at the same time."""

import copy
import dataclasses
import json
import os
import threading
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from sparsebeam.errors import InputError, suggest
from sparsebeam.numpy_types import Mask
from sparsebeam.store.chunks import Chunks, Damaged, unreadable
from sparsebeam.store.layout import ALWAYS_FILLED, Layout, blank_of
from sparsebeam.store.manifest import FOLDER, Manifest
from sparsebeam.store.status import Status, has_result, trusted_entries
from sparsebeam.user_paths import PathLike, user_path

if TYPE_CHECKING:
    import xarray


def holds_store(run: Path) -> bool:
    return (run / FOLDER / "zarr.json").is_file()


def open_stores(paths: Iterable[PathLike]) -> list["Store"]:
    """Open the stores at these paths. A multirun's folder stands for all of its points."""
    runs = []
    for path in map(user_path, paths):
        inside = sorted(filter(holds_store, path.iterdir())) if path.is_dir() else []
        runs += inside if inside and not holds_store(path) else [path]
    return [Store(run) for run in dict.fromkeys(runs)]


class Store:
    """One run's store, opened for reading. Raises InputError if there is none at `run`.

    The manifest is read once, so open the store again to see that it has grown. Results are read
    from disk at every call, until `remember_reads`. DOAs are read in rising order, whatever order
    they were added in.

    Attributes:
        run:                  the run's folder
        doas:                 the DOAs, in degrees and in rising order
        has_foreign_encoding: whether another program has saved the store in its own way, so
                              that it is read through Zarr and never written
        known_whole:          whether `damage.require_whole` has already passed it
    """

    def __init__(self, run: PathLike) -> None:
        if not isinstance(run, str | os.PathLike):
            raise InputError(f"Give a run's folder, not a {type(run).__name__}.")
        path = user_path(run)
        self.run = path.parent if path.name == FOLDER else path
        if not holds_store(self.run):
            inner = next((f", such as {s.parent}" for s in self.run.glob(f"*/{FOLDER}")), "")
            raise InputError(f"There is no run at {self.run}. Give one run's folder{inner}.")
        try:
            root = json.loads((self.run / FOLDER / "zarr.json").read_bytes())
            self.manifest = Manifest.from_attributes(root.get("attributes") or {}, self.run)
            self.layout = Layout(self.manifest)
        except InputError:
            raise
        except (ValueError, KeyError, TypeError, AttributeError, OSError) as error:
            raise InputError(f"Cannot read the store in {self.run}: {error}") from None
        self.doas = sorted(self.manifest.doas)
        self.chunks = Chunks(self.run / FOLDER, self.layout)
        ours = (self.chunks.has_our_encoding(name, root) for name in self.layout.variables)
        self.has_foreign_encoding = not all(ours)
        self._cache_key: object = None
        self.known_whole = False

    def remember_reads(self) -> None:
        """Cache each method's variables from now on. Whatever is written later may be missed."""
        self._cache_key = self._cache_key or object()

    def part(self, doas: Sequence[float] | None, trials: int | None) -> "Store":
        """Return a view with only these DOAs and the first `trials` trials. None means all."""
        manifest, part = self.manifest, copy.copy(self)
        if unknown := [doa for doa in doas or () if doa not in self.doas]:
            listed = " ".join(f"{doa:g}" for doa in self.doas)
            raise InputError(f"{self.run} has no DOA {unknown[0]:g}. Choose from: {listed}.")
        if trials is not None and not 0 < trials <= len(manifest.trials):
            raise InputError(
                f"{self.run} has {len(manifest.trials):,} trials. Give 1 to that many."
            )
        part.doas, part._cache_key = sorted({*(doas or self.doas)}), None
        end = manifest.first_trial + (trials or len(manifest.trials))
        part.manifest = dataclasses.replace(manifest, doas=part.doas, end_trial=end)
        return part

    def require_labels(self, labels: Iterable[str]) -> None:
        for label in labels:
            if label not in self.manifest.labels:
                hint = suggest(label, self.manifest.labels)
                hint = "Separate labels with spaces." if "," in label else hint
                raise InputError(f"{self.run} has no method {label!r}. {hint}")

    def read(
        self, name: str, label: str, doa: float | None = None, trials: range | None = None
    ) -> np.ndarray:
        """Return one method's variable, of shape (doa, trial, …), or (trial, …) at a given DOA."""
        return self.read_many([name], label, doa, trials)[name]

    def read_many(
        self,
        names: Iterable[str],
        label: str,
        doa: float | None = None,
        trials: range | None = None,
    ) -> dict[str, np.ndarray]:
        """Return several of one method's variables, shaped as by `read`, and always `status` too.

        An entry is blank unless its trial's status says that it counts. Raise Damaged if one that
        should have a value has none.
        """
        self.require_labels([label])
        doas = self.doas if doa is None else [doa]
        cached = self._cache_key is not None and trials is None
        trials = self.manifest.trials if trials is None else trials
        found: dict[str, np.ndarray] = {}
        for name in dict.fromkeys(["status", *names]):
            key = self._cache_key, name, label
            if cached and (whole := _CACHE.get(key)) is not None:
                found[name] = whole if doa is None else whole[self.doas.index(doa), None]
                continue
            found[name] = self._read_trusted(name, label, doas, trials, found.get("status"))
            if cached and doa is None:
                _CACHE.keep(key, found[name])
        return found if doa is None else {name: values[0] for name, values in found.items()}

    def read_draws(self, name: str) -> np.ndarray:
        """Return one variable of the jammers' draws, of shape (doa, trial, jammer)."""
        places = (self.layout.place(None, doa) for doa in self.doas)
        return np.stack([self.read_raw(name, at, self.manifest.trials) for at in places])

    def missing(self, label: str, doa: float, trials: range, *, faults_too: bool) -> list[range]:
        """Return the ranges of these trials that are pending or, with `faults_too`, went wrong."""
        status = self.read("status", label, doa, trials)
        pending = ~has_result(status) if faults_too else status == Status.PENDING
        return true_ranges(pending, trials.start)

    def covers(self, label: str, doas: Iterable[float], trials: range) -> bool:
        """Return whether the store has all of these trials of a method, with none pending."""
        stored = self.manifest.trials
        if trials.start < stored.start or trials.stop > stored.stop:
            return False
        return all(
            doa in self.doas and (self.read("status", label, doa, trials) != Status.PENDING).all()
            for doa in doas
        )

    def dataset(self) -> "xarray.Dataset":
        """Load the whole store, with DOAs sorted and with entries that do not count made blank."""
        import xarray

        lazy = xarray.open_zarr(self.run / FOLDER, chunks=None)
        lazy = lazy.isel(trial=slice(lazy.attrs["first_trial"], None))
        lazy = lazy.drop_sel(algorithm=lazy.attrs.get("discarded", []))
        status = lazy["status"].load().to_numpy()
        lazy.load()
        for name, variable in lazy.data_vars.items():
            if "algorithm" in variable.dims:
                variable.to_numpy()[~trusted_entries(str(name), status)] = blank_of(variable.dtype)
        return lazy.sortby("doa")

    def read_raw(
        self, name: str, at: tuple[int, ...], trials: range, needed: Mask | None = None
    ) -> np.ndarray:
        """Return what the files hold, whatever `status` says. The arguments are `Chunks.get`'s."""
        if not self.has_foreign_encoding:
            return self.chunks.get(name, at, trials, needed)
        import zarr

        try:
            array: Any = zarr.open_group(self.run / FOLDER, mode="r")[name]
            return array[*at, trials.start : trials.stop]
        except (RuntimeError, ValueError, OSError, KeyError) as error:
            raise unreadable(self.run / FOLDER / name, error) from None

    def _read_trusted(
        self, name: str, label: str, doas: list[float], trials: range, status: np.ndarray | None
    ) -> np.ndarray:
        """Read a variable, check it against `status`, and blank the entries that do not count.

        To read `status` itself, pass None for it.
        """
        places = [self.layout.place(label, doa) for doa in doas]
        if status is None:
            return np.stack([self.read_raw(name, at, trials) for at in places])
        trusted, results = trusted_entries(name, status), has_result(status)
        given = name in self.manifest.gives.get(label, ())
        needed = results if name in ALWAYS_FILLED else trusted & given
        pairs = zip(places, needed, strict=True)
        values = np.stack([self.read_raw(name, at, trials, each) for at, each in pairs])
        values[~trusted] = blank_of(values.dtype)
        if name in ALWAYS_FILLED:  # in a copy of a live run, a file may be older than `status`
            lost = ~values.any(axis=-1) if values.dtype == bool else np.isnan(values)
            if (lost & results).any():
                row, column = np.argwhere(lost & results)[0]
                raise Damaged(self.chunks.path(name, places[row], trials[column]), "lacks results")
        return values


class _ReadCache:
    """The arrays that were read last, up to a limit in bytes that all stores share."""

    _MOST_BYTES = 2**27

    def __init__(self) -> None:
        self._arrays: dict[object, np.ndarray] = {}
        self._bytes, self._lock = 0, threading.Lock()

    def get(self, key: object) -> np.ndarray | None:
        return self._arrays.get(key)

    def keep(self, key: object, values: np.ndarray) -> None:
        values.flags.writeable = False
        with self._lock:
            self._bytes += 0 if key in self._arrays else values.nbytes
            self._arrays[key] = values
            while self._bytes > self._MOST_BYTES:
                self._bytes -= self._arrays.pop(next(iter(self._arrays))).nbytes


_CACHE = _ReadCache()


def true_ranges(mask: np.ndarray, start: int = 0) -> list[range]:
    """Return the ranges of indices where a mask is true, counting its first entry as `start`.

    >>> true_ranges(np.array([True, True, False, True]))
    [range(0, 2), range(3, 4)]
    """
    edges = (start + np.flatnonzero(np.diff(mask, prepend=False, append=False))).tolist()
    return list(map(range, edges[::2], edges[1::2]))
