"""Reading a store's chunk files, and gathering edits to them in memory.

Zarr would encode them in the same way, but takes ten times as long, and does not sync what it
writes.
"""

import json
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numcodecs import VLenUTF8, Zstd

from sparsebeam.errors import RunError
from sparsebeam.numpy_types import Mask
from sparsebeam.store.layout import CHUNK_NAMES, TRIALS_PER_CHUNK, Layout

_ZSTD = Zstd()


class Damaged(RunError):
    """A file of the store is missing or corrupt. `problem` says which, as in "is missing"."""

    def __init__(self, path: Path, problem: str) -> None:
        super().__init__(path, problem)
        self.path, self.problem = path, problem

    def __str__(self) -> str:
        return (
            f"The store is damaged: {self.path} {self.problem}. Restore it from a copy, or give "
            "the run's own `sparsebeam run` command again, which computes what was lost."
        )


def by_chunk(trials: range, length: int = TRIALS_PER_CHUNK) -> Iterator[range]:
    """Split a range of trials at the edges of the chunks, each of which holds `length` trials."""
    start = trials.start
    while start < trials.stop:
        stop = min((start // length + 1) * length, trials.stop)
        yield range(start, stop)
        start = stop


def is_blank(values: np.ndarray) -> bool:
    """Return whether the array holds only NaN, or only empty text."""
    blank = values == "" if values.dtype.kind in "OTU" else np.isnan(values)
    return bool(blank.all())


class Chunks:
    """The chunk files in one store's folder.

    Its methods take a variable's `name`, and `at`, the indices along the dimensions before `trial`.
    Those are (algorithm, doa) for results and (doa,) for draws. For a coordinate they are (), and
    its own dimension takes the place of `trial`.
    """

    def __init__(self, folder: Path, layout: Layout) -> None:
        self.folder, self.layout = folder, layout

    def has_our_encoding(self, name: str, root: Mapping[str, Any]) -> bool:
        """Return whether a variable is encoded as we write it. `root` is the root zarr.json.

        Another program may have saved it again, in files that only Zarr can read.
        """
        fill, dtype = self.layout.variables[name].fill, self._stored_type(name)
        fill = "NaN" if fill is np.nan else fill
        try:
            if copies := root.get("consolidated_metadata"):
                found = copies["metadata"][name]
            else:
                found = json.loads((self.folder / name / "zarr.json").read_bytes())
            coding, compression = found["codecs"]
            return (
                found["data_type"] == ("string" if dtype.hasobject else dtype.name)
                and found["fill_value"] == ([fill, 0] if dtype.kind == "c" else fill)
                and found["chunk_key_encoding"] == CHUNK_NAMES
                and found["chunk_grid"]["configuration"]["chunk_shape"]
                == list(self.layout.chunk_shapes[name])
                and coding["name"] in ("bytes", "vlen-utf8")
                and coding.get("configuration", {}).get("endian") != "big"
                and compression["name"] == "zstd"
            )
        except (OSError, ValueError, LookupError, TypeError):
            return False

    def get(
        self, name: str, at: tuple[int, ...], trials: range, needed: Mask | None = None
    ) -> np.ndarray:
        """Return what Zarr would for `array[*at, trials.start : trials.stop]`.

        Raise Damaged if a file cannot be read, or if there is none for a trial that is true in
        `needed`.
        """
        variable, sizes = self.layout.variables[name], self.layout.sizes
        trials = range(sizes[variable.dims[len(at)]])[trials.start : trials.stop]
        width = [sizes[dim] for dim in variable.dims[len(at) + 1 :]]
        dtype = np.dtypes.StringDType() if variable.dtype is str else variable.dtype
        values = np.full((len(trials), *width), variable.fill, dtype)
        for key, in_chunk, in_values in self.parts(name, at, trials):
            if (chunk := self._read(name, key, at)) is not None:
                values[in_values] = chunk[in_chunk, *map(slice, width)]
            elif needed is not None and needed[in_values].any():
                raise Damaged(self.folder / name / key, "is missing")
        return values

    def path(self, name: str, at: tuple[int, ...], trial: int) -> Path:
        return self.folder / name / next(self.parts(name, at, range(trial, trial + 1)))[0]

    def parts(
        self, name: str, at: tuple[int, ...], span: range
    ) -> Iterator[tuple[str, slice, slice]]:
        """Yield the file name of each chunk that `span` overlaps, and the overlap as two slices.

        The first slice indexes the chunk, and the second the span.
        """
        length, *width = self.layout.chunk_shapes[name][len(at) :]
        for part in by_chunk(span, length):
            index, offset = divmod(part.start, length)
            key = ".".join(map(str, ["c", *at, index])) + ".0" * len(width)
            start = part.start - span.start
            yield key, slice(offset, offset + len(part)), slice(start, start + len(part))

    def _read(self, name: str, key: str, at: tuple[int, ...]) -> np.ndarray | None:
        """Return the decoded chunk in the file named `key`, or None if there is no such file."""
        try:
            # With pathlib, a store of many small files takes half as long again to read.
            with open(f"{self.folder}/{name}/{key}", "rb", buffering=0) as file:  # noqa: PTH123
                raw, dtype = _ZSTD.decode(file.read()), self._stored_type(name)
            flat = VLenUTF8().decode(raw) if dtype.hasobject else np.frombuffer(raw, dtype)
            return flat.reshape(self.layout.chunk_shapes[name][len(at) :])
        except FileNotFoundError:
            return None
        except (RuntimeError, ValueError, MemoryError) as error:
            raise Damaged(self.folder / name / key, f"cannot be read ({error})") from None
        except OSError as error:  # perhaps only for now, so the file is not to be replaced
            raise unreadable(self.folder / name / key, error) from None

    def _stored_type(self, name: str) -> np.dtype:
        dtype = self.layout.variables[name].dtype
        return np.dtype(object) if dtype is str else np.dtype(dtype).newbyteorder("<")


class ChunkEdits(Chunks):
    """Edits to a store's chunks. They stay in memory, and `files` encodes them for writing."""

    def __init__(self, folder: Path, layout: Layout) -> None:
        super().__init__(folder, layout)
        self._chunks: dict[str, dict[str, np.ndarray]] = {name: {} for name in layout.variables}

    def put(self, name: str, at: tuple[int, ...], start: int, values: np.ndarray) -> None:
        """Set `array[*at, start : start + len(values)] = values`, padding any short rows."""
        for key, in_chunk, in_values in self.parts(name, at, range(start, start + len(values))):
            # A chunk with nothing in it needs no file.
            chunk = self._editable(name, key, at, create=not is_blank(values[in_values]))
            if chunk is not None and chunk.ndim == 1:
                chunk[in_chunk] = values[in_values]
            elif chunk is not None:
                rows = values[in_values].reshape(len(chunk[in_chunk]), -1)
                chunk[in_chunk, rows.shape[1] :] = self.layout.variables[name].fill
                chunk[in_chunk, : rows.shape[1]] = rows

    def touch(self, name: str, at: tuple[int, ...], trials: range) -> None:
        """Make sure that these trials get chunk files, even if there is nothing in them."""
        for key, _, _ in self.parts(name, at, trials):
            self._editable(name, key, at, create=True)

    def files(self, *names: str) -> dict[Path, bytes]:
        """Return the path and new content of each edited chunk of these variables."""
        return {
            self.folder / name / key: _encode(chunk)
            for name in names
            for key, chunk in self._chunks[name].items()
        }

    def _editable(
        self, name: str, key: str, at: tuple[int, ...], *, create: bool
    ) -> np.ndarray | None:
        """Return a chunk to edit. One with no file starts blank if `create`, and else is None."""
        chunks = self._chunks[name]
        if key not in chunks:
            if (old := self._read(name, key, at)) is not None:
                chunks[key] = old.copy()
            elif create:
                shape, fill = self.layout.chunk_shapes[name], self.layout.variables[name].fill
                chunks[key] = np.full(shape[len(at) :], fill, self._stored_type(name))
        return chunks.get(key)


def unreadable(path: Path, error: Exception) -> RunError:
    """Return the error for a file that cannot be read, and that a sweep will not replace."""
    return RunError(
        f"{path} cannot be read ({error}). "
        "Restore it from a copy, or run the sweep again into another `out`."
    )


def _encode(chunk: np.ndarray) -> bytes:
    return bytes(_ZSTD.encode(VLenUTF8().encode(chunk) if chunk.dtype.hasobject else chunk))
