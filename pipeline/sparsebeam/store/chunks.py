"""A store's chunk files: reading them, and gathering changes to them in memory.

Zarr would code them just so, but takes ten times as long, and does not sync what it writes.
"""

import json
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numcodecs import VLenUTF8, Zstd

from sparsebeam.errors import RunError
from sparsebeam.store.layout import CHUNK_NAMES, TRIALS_PER_CHUNK, VARIABLES, chunk_shape


def by_chunk(trials: range, length: int = TRIALS_PER_CHUNK) -> Iterator[range]:
    """The range, cut at the chunks' edges."""
    start = trials.start
    while start < trials.stop:
        stop = min((start // length + 1) * length, trials.stop)
        yield range(start, stop)
        start = stop


class Chunks:
    def __init__(self, folder: Path, sizes: dict[str, int]) -> None:
        self.folder, self.sizes = folder, sizes

    def are_ours(self, name: str, root: Mapping[str, Any]) -> bool:
        """Another program may have saved the variable again, in files that only Zarr can read."""
        variable, dtype = VARIABLES[name], _stored_type(name)
        try:
            if copies := root.get("consolidated_metadata"):
                found = copies["metadata"][name]
            else:
                found = json.loads((self.folder / name / "zarr.json").read_bytes())
            coding, compression = found["codecs"]
            return (
                found["data_type"] == ("string" if dtype.hasobject else dtype.name)
                and found["fill_value"] == ("NaN" if variable.fill is np.nan else variable.fill)
                and found["chunk_key_encoding"] == CHUNK_NAMES
                and found["chunk_grid"]["configuration"]["chunk_shape"]
                == list(chunk_shape(name, self.sizes))
                and coding["name"] in ("bytes", "vlen-utf8")
                and coding.get("configuration", {}).get("endian") != "big"
                and compression["name"] == "zstd"
            )
        except (OSError, ValueError, LookupError, TypeError):
            return False

    def get(self, name: str, at: tuple[int, ...], trials: range) -> np.ndarray:
        """As `array[*at, trials.start : trials.stop]`."""
        variable = VARIABLES[name]
        trials = range(self.sizes["trial"])[trials.start : trials.stop]
        width = [self.sizes[dim] for dim in variable.dims[len(at) + 1 :]]
        dtype = np.dtypes.StringDType() if variable.dtype is str else variable.dtype
        values = np.full((len(trials), *width), variable.fill, dtype)
        for key, in_chunk, in_values in self._parts(name, at, trials):
            if (chunk := self._read(name, key, at)) is not None:
                values[in_values] = chunk[in_chunk]
        return values

    def _parts(
        self, name: str, at: tuple[int, ...], span: range
    ) -> Iterator[tuple[str, slice, slice]]:
        """For each chunk: its file's name, and where it meets the span, in it and in the span."""
        length, *width = chunk_shape(name, self.sizes)[len(at) :]
        for part in by_chunk(span, length):
            index, offset = divmod(part.start, length)
            key = ".".join(map(str, ["c", *at, index, *(0 for _ in width)]))
            start = part.start - span.start
            yield key, slice(offset, offset + len(part)), slice(start, start + len(part))

    def _read(self, name: str, key: str, at: tuple[int, ...]) -> np.ndarray | None:
        path, dtype = self.folder / name / key, _stored_type(name)
        try:
            raw = Zstd().decode(path.read_bytes())
            flat = VLenUTF8().decode(raw) if dtype.hasobject else np.frombuffer(raw, dtype).copy()
            return flat.reshape(chunk_shape(name, self.sizes)[len(at) :])
        except FileNotFoundError:
            return None
        except (RuntimeError, ValueError, OSError) as error:
            raise unreadable(path, error) from None


class Changes(Chunks):
    def __init__(self, folder: Path, sizes: dict[str, int]) -> None:
        super().__init__(folder, sizes)
        self._chunks: dict[str, dict[str, np.ndarray]] = {name: {} for name in VARIABLES}

    def put(self, name: str, at: tuple[int, ...], start: int, values: np.ndarray) -> None:
        """As `array[*at, start : start + len(values)] = values`."""
        chunks = self._chunks[name]
        for key, in_chunk, in_values in self._parts(name, at, range(start, start + len(values))):
            if key not in chunks:
                if (old := self._read(name, key, at)) is not None:
                    chunks[key] = old
                elif _is_blank(values[in_values]):
                    continue  # a chunk with nothing in it needs no file
                else:
                    shape = chunk_shape(name, self.sizes)[len(at) :]
                    chunks[key] = np.full(shape, VARIABLES[name].fill, _stored_type(name))
            chunks[key][in_chunk] = values[in_values]

    def files(self, *names: str) -> dict[Path, bytes]:
        return {
            self.folder / name / key: _encode(chunk)
            for name in names
            for key, chunk in self._chunks[name].items()
        }


def unreadable(path: Path, error: Exception) -> RunError:
    return RunError(
        f"{path} cannot be read ({error}). "
        "Restore it from a copy, or run the sweep again into another `out`."
    )


def _encode(chunk: np.ndarray) -> bytes:
    return bytes(Zstd().encode(VLenUTF8().encode(chunk) if chunk.dtype.hasobject else chunk))


def _stored_type(name: str) -> np.dtype:
    dtype = VARIABLES[name].dtype
    return np.dtype(object) if dtype is str else np.dtype(dtype).newbyteorder("<")


def _is_blank(values: np.ndarray) -> bool:
    return bool((values == "" if values.dtype.kind in "OTU" else values != values).all())
