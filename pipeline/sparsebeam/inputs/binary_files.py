"""Listing and loading the numeric arrays of a .npy, .npz or .mat file. Pickles are never loaded."""

import contextlib
import math
import zipfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import IO

import numpy as np

from sparsebeam.errors import InputError, RunError
from sparsebeam.inputs.mat_files import hdf5_variables, v5_variables
from sparsebeam.inputs.stored import Stored, Variables
from sparsebeam.inputs.text import require_file

MOST_BYTES = 2**30
MOST_ENTRIES = 2**26
UNNAMED = ""
"""The name of a .npy file's one array."""

_HDF5 = b"\x89HDF\r\n\x1a\n"


def list_variables(path: Path, *, in_structs: bool) -> Variables | None:
    """Return the file's arrays by name, or None if it should be read as text.

    The format is recognised from the first bytes, not from the name: a zip archive is a .npz; HDF5
    is MATLAB's v7.3 or Octave's -hdf5; and MATLAB's v5 to v7 and .npy have signatures of their own.
    The fields of structs are listed only if `in_structs`. Raises InputError for a pickle, or for a
    file that is missing, damaged or too large.
    """
    require_file(path, MOST_BYTES)
    with path.open("rb") as file:
        head = file.read(520)
    with _reporting_damage(path):
        if head.startswith((b"PK\3\4", b"PK\5\6")):
            return _npz_variables(path)
        if _HDF5 in (head[:8], head[512:]):
            return hdf5_variables(path, matlab=head[:6] == b"MATLAB", in_structs=in_structs)
        if head[124:128] in (b"\0\1IM", b"\1\0MI"):
            return v5_variables(path, in_structs=in_structs)
        if head.startswith(b"\x93NUMPY"):
            with path.open("rb") as file:
                shape = _npy_shape(file)
            if shape is None:
                raise _pickle_error(path)
            return {UNNAMED: Stored(shape, partial(np.load, path, allow_pickle=False))}
    if head[0] == 0x80:
        raise _pickle_error(path)
    return None


def load(stored: Stored, path: Path) -> np.ndarray:
    """Return the array, or raise InputError if it is not numeric, too large or damaged."""
    if not stored.shape:
        raise InputError(f"{path} holds a single value or text, and must be a numeric matrix.")
    if (entries := math.prod(stored.shape)) > MOST_ENTRIES:
        raise InputError(
            f"{path} holds {entries:,} entries, past the limit of {MOST_ENTRIES:,}. "
            "Use fewer snapshots, or compute the covariance first."
        )
    with _reporting_damage(path):
        return stored.load()


@contextlib.contextmanager
def _reporting_damage(path: Path) -> Iterator[None]:
    """Turn a library's exceptions into InputError, or into RunError if the machine is at fault."""
    try:
        yield
    except InputError:
        raise
    except MemoryError:
        raise RunError(
            f"There is not enough memory to read {path}. Use fewer snapshots, or compute the "
            "covariance first."
        ) from None
    except ImportError as error:
        raise RunError(
            f"{path} needs a library that cannot be imported ({error}). Install sparsebeam again."
        ) from None
    except Exception as error:  # each library has its own ways to fail on a damaged file
        raise InputError(f"{path} is damaged or cut short ({error}). Save it again.") from None


def _npz_variables(path: Path) -> Variables:
    def read(name: str) -> np.ndarray:
        with zipfile.ZipFile(path) as archive:
            return np.lib.format.read_array(archive.open(name), allow_pickle=False)

    def refuse() -> np.ndarray:
        raise _pickle_error(path)

    with zipfile.ZipFile(path) as archive:
        shapes = {n: _npy_shape(archive.open(n)) for n in archive.namelist() if n.endswith(".npy")}
    if not shapes:
        raise InputError(f"{path} is a workbook or archive, not a .npz. Save it as CSV.")
    # A pickled array may be the wanted one, so it is listed as a matrix, and refused if loaded.
    return {
        name[:-4]: Stored((2, 2), refuse) if shape is None else Stored(shape, partial(read, name))
        for name, shape in shapes.items()
    }


def _npy_shape(file: IO[bytes]) -> tuple[int, ...] | None:
    """Return the shape in a .npy header: None if the array is pickled, and () if not numeric."""
    npy = np.lib.format
    first_version = npy.read_magic(file) == (1, 0)
    read_header = npy.read_array_header_1_0 if first_version else npy.read_array_header_2_0
    shape, _, dtype = read_header(file)
    if dtype.hasobject:
        return None
    return shape if dtype.kind in "iufc" else ()


def _pickle_error(path: Path) -> InputError:
    return InputError(
        f"{path} holds pickled objects, which are never loaded because they can run code. "
        "Save a numeric array with numpy.save."
    )
