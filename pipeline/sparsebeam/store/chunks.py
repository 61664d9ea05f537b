"""Changes to a store's chunk files, gathered in memory.

Zarr would encode them just so, but takes ten times as long, and does not sync what it writes.
"""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
from numcodecs import VLenUTF8, Zstd

from sparsebeam.errors import RunError
from sparsebeam.store.layout import TRIALS_PER_CHUNK, VARIABLES, chunk_shape


def by_chunk(trials: range, length: int = TRIALS_PER_CHUNK) -> Iterator[range]:
    """The range, cut at the chunks' edges."""
    start = trials.start
    while start < trials.stop:
        stop = min((start // length + 1) * length, trials.stop)
        yield range(start, stop)
        start = stop


class Changes:
    def __init__(self, folder: Path, sizes: dict[str, int]) -> None:
        self.folder, self.sizes = folder, sizes
        self._chunks: dict[str, dict[str, np.ndarray]] = {name: {} for name in VARIABLES}

    def put(self, name: str, at: tuple[int, ...], start: int, values: np.ndarray) -> None:
        """As `array[*at, start : start + len(values)] = values`."""
        length, *width = shape = chunk_shape(name, self.sizes)[len(at) :]
        chunks = self._chunks[name]
        for part in by_chunk(range(start, start + len(values)), length):
            index, offset = divmod(part.start, length)
            key = ".".join(map(str, ["c", *at, index, *(0 for _ in width)]))
            new = values[part.start - start : part.stop - start]
            if key not in chunks:
                if (old := self._read(name, key)) is not None:
                    chunks[key] = old.reshape(shape)
                elif _is_blank(new):
                    continue  # a chunk with nothing in it needs no file
                else:
                    chunks[key] = np.full(shape, VARIABLES[name].fill, _stored_type(name))
            chunks[key][offset : offset + len(part)] = new

    def files(self, *names: str) -> dict[Path, bytes]:
        return {
            self.folder / name / key: _encode(chunk)
            for name in names
            for key, chunk in self._chunks[name].items()
        }

    def _read(self, name: str, key: str) -> np.ndarray | None:
        path, dtype = self.folder / name / key, _stored_type(name)
        try:
            raw = Zstd().decode(path.read_bytes())
            return VLenUTF8().decode(raw) if dtype.hasobject else np.frombuffer(raw, dtype).copy()
        except FileNotFoundError:
            return None
        except (RuntimeError, ValueError) as error:
            raise RunError(
                f"{path} cannot be read ({error}). "
                "Restore it from a copy, or run the sweep again into another `out`."
            ) from None


def _encode(chunk: np.ndarray) -> bytes:
    return bytes(Zstd().encode(VLenUTF8().encode(chunk) if chunk.dtype.hasobject else chunk))


def _stored_type(name: str) -> np.dtype:
    dtype = VARIABLES[name].dtype
    return np.dtype(object) if dtype is str else np.dtype(dtype).newbyteorder("<")


def _is_blank(values: np.ndarray) -> bool:
    return bool((values == "" if values.dtype.kind in "OTU" else values != values).all())
