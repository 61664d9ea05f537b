"""Reading a store, which a driver may be writing at the same time."""

import json
import os
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from sparsebeam.errors import InputError, suggest
from sparsebeam.store.chunks import Chunks, unreadable
from sparsebeam.store.layout import RESULTS, VARIABLES, dimension_sizes
from sparsebeam.store.manifest import FOLDER, Manifest
from sparsebeam.store.status import Status, has_result, went_wrong

if TYPE_CHECKING:
    import xarray

PathLike = str | os.PathLike[str]


def holds_store(run: Path) -> bool:
    return (run / FOLDER / "zarr.json").is_file()


def open_stores(paths: Iterable[PathLike]) -> list["Store"]:
    """The stores at these paths. A multirun's folder stands for all of its points."""
    runs = []
    for path in map(Path, paths):
        inside = sorted(filter(holds_store, path.iterdir())) if path.is_dir() else []
        runs += inside if inside and not holds_store(path) else [path]
    return [Store(run) for run in dict.fromkeys(runs)]


class Store:
    """DOAs are read in rising order, whatever order they were added in."""

    def __init__(self, run: PathLike) -> None:
        if not isinstance(run, str | os.PathLike):
            raise InputError(f"Give a run's folder, not a {type(run).__name__}.")
        path = Path(run)
        self.run = path.parent if path.name == FOLDER else path
        if not holds_store(self.run):
            inner = next((f", such as {s.parent}" for s in self.run.glob(f"*/{FOLDER}")), "")
            raise InputError(f"There is no run at {self.run}. Give one run's folder{inner}.")
        try:
            root = json.loads((self.run / FOLDER / "zarr.json").read_bytes())
            self.manifest = Manifest.from_attributes(root.get("attributes") or {}, self.run)
            self._chunks = Chunks(self.run / FOLDER, dimension_sizes(self.manifest))
        except InputError:
            raise
        except (ValueError, KeyError, TypeError, AttributeError, OSError) as error:
            raise InputError(f"Cannot read the store in {self.run}: {error}") from None
        self.doas = sorted(self.manifest.doas)
        self.saved_by_others = not all(self._chunks.are_ours(name, root) for name in VARIABLES)

    def require_labels(self, labels: Iterable[str]) -> None:
        for label in labels:
            if label not in self.manifest.labels:
                hint = suggest(label, self.manifest.labels)
                hint = "Separate labels with spaces." if "," in label else hint
                raise InputError(f"{self.run} has no method {label!r}. {hint}")

    def read(
        self, name: str, label: str, doa: float | None = None, trials: range | None = None
    ) -> np.ndarray:
        """One method's variable, as (doa, trial, …), or as (trial, …) at one DOA."""
        return self.read_many([name], label, doa, trials)[name]

    def read_many(
        self,
        names: Iterable[str],
        label: str,
        doa: float | None = None,
        trials: range | None = None,
    ) -> dict[str, np.ndarray]:
        """The variables and `status`. Whatever `status` does not vouch for is blank."""
        self.require_labels([label])
        row = self.manifest.rows.index(label)
        status = self._slice("status", (row,), doa, trials)
        found = {"status": status}
        for name in set(names) - {"status"}:
            found[name] = self._slice(name, (row,), doa, trials)
            found[name][~_vouched_for(name, status)] = RESULTS[name].fill
        return found

    def read_draws(self, name: str) -> np.ndarray:
        """(doa, trial, jammer)."""
        return self._slice(name, (), None, None)

    def missing(self, label: str, doa: float, trials: range, *, faults_too: bool) -> list[range]:
        status = self.read("status", label, doa, trials)
        pending = ~has_result(status) if faults_too else status == Status.PENDING
        return runs_of(pending, trials.start)

    def covers(self, label: str, doas: Iterable[float], trials: range) -> bool:
        """Whether none of these trials is pending."""
        stored = self.manifest.trials
        return (
            stored.start <= trials.start
            and trials.stop <= stored.stop
            and all(
                doa in self.doas and not self.missing(label, doa, trials, faults_too=False)
                for doa in doas
            )
        )

    def dataset(self) -> "xarray.Dataset":
        """The whole store in memory."""
        import xarray

        lazy = xarray.open_zarr(self.run / FOLDER, chunks=None)
        lazy = lazy.isel(trial=slice(lazy.attrs["first_trial"], None))
        lazy = lazy.drop_sel(algorithm=lazy.attrs.get("discarded", []))
        status = lazy["status"].load().to_numpy()
        lazy.load()
        for name, variable in RESULTS.items():
            lazy[name].to_numpy()[~_vouched_for(name, status)] = variable.fill
        return lazy.sortby("doa")

    def _slice(
        self, name: str, leading: tuple[int, ...], doa: float | None, trials: range | None
    ) -> np.ndarray:
        trials = self.manifest.trials if trials is None else trials
        read = self._read_with_zarr if self.saved_by_others else self._chunks.get
        rows = [
            read(name, (*leading, self.manifest.doas.index(each)), trials)
            for each in (self.doas if doa is None else [doa])
        ]
        return np.stack(rows) if doa is None else rows[0]

    def _read_with_zarr(self, name: str, at: tuple[int, ...], trials: range) -> np.ndarray:
        import zarr

        try:
            array: Any = zarr.open_group(self.run / FOLDER, mode="r")[name]
            return array[*at, trials.start : trials.stop]
        except (RuntimeError, ValueError, OSError, KeyError) as error:
            raise unreadable(self.run / FOLDER / name, error) from None


def runs_of(mask: np.ndarray, start: int = 0) -> list[range]:
    """The stretches where a mask is true, with its first entry counted as `start`.

    >>> runs_of(np.array([True, True, False, True]))
    [range(0, 2), range(3, 4)]
    """
    edges = (start + np.flatnonzero(np.diff(mask, prepend=False, append=False))).tolist()
    return list(map(range, edges[::2], edges[1::2]))


def _vouched_for(name: str, status: np.ndarray) -> np.ndarray:
    if name in ("status", "seconds"):
        return status != Status.PENDING
    return went_wrong(status) if name == "message" else has_result(status)
