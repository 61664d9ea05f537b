"""Listing the numeric variables in MATLAB's and Octave's binary files, with fields named as s.R."""

import io
import struct
import zlib
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from sparsebeam.errors import InputError
from sparsebeam.inputs.stored import Stored, Variables

_NUMBERS = {"double", "single", *(f"{u}int{n}" for u in ("", "u") for n in (8, 16, 32, 64))}
_OCTAVE_NUMBERS = {
    f"{kind} matrix".strip() for kind in ("", "complex", "float", "float complex", *_NUMBERS)
}
_MOST_STRUCT_BYTES = 2**30

# The version 5 format's codes.
_COMPRESSED = 15
_STRUCT_CLASS = 2
_NUMERIC_CLASSES = range(6, 16)

NamedArrays = Iterator[tuple[str, Stored]]


def v5_variables(path: Path, *, in_structs: bool) -> Variables:
    """Return the numeric variables of a MAT file of version 5 to 7.

    Each is opened by itself, because SciPy cannot list a file that holds a string or a table.
    """
    from scipy.io import loadmat, whosmat
    from scipy.io.matlab import varmats_from_mat

    def load(name: str, part: io.BytesIO) -> np.ndarray:
        return loadmat(part)[name]

    with path.open("rb") as file:
        parts = varmats_from_mat(file)
    variables = {}
    for name, part in parts:
        size, kind = _v5_size_and_class(part)
        # The variable with no name holds the objects' own data, and would pass for a vector.
        if name and kind in _NUMERIC_CLASSES:
            ((_, shape, class_name),) = whosmat(part)
            if class_name in _NUMBERS:
                variables[name] = Stored(shape, partial(load, name, part))
        elif in_structs and kind == _STRUCT_CLASS:
            if size > _MOST_STRUCT_BYTES:
                raise InputError(
                    f"{path}: the struct {name} has {size / 2**30:.1f} GiB, past the limit of 1. "
                    "Save the matrix by itself."
                )
            variables.update(_v5_fields(name, load(name, part)))
    return variables


def hdf5_variables(path: Path, *, matlab: bool, in_structs: bool) -> Variables:
    """Return the numeric variables of MATLAB's v7.3 format, or of Octave's -hdf5."""
    import h5py

    def members(group: Any, prefix: str) -> NamedArrays:
        for name in group:
            # #refs# and #subsystem# hold the insides of cells and objects.
            if name.startswith("#") or not isinstance(group.get(name, getlink=True), h5py.HardLink):
                continue
            item = group[name]
            if not (matlab or {"OCTAVE_NEW_FORMAT", "MATLAB_class"} & set(item.attrs)):
                raise InputError(
                    f"{path} is HDF5 but not a MAT file, so its rows cannot be told from its "
                    "columns. Save the matrix as .npy or .mat."
                )
            kind, value = _hdf5_kind_and_value(item)
            if kind in ("struct", "scalar struct") and isinstance(value, h5py.Group):
                # An array of structs keeps each field as references or cells, which are skipped.
                if in_structs:
                    yield from members(value, f"{prefix}{name}.")
            elif kind in ("range", "double_range"):
                yield prefix + name, _octave_range(value)
            elif kind in _NUMBERS | _OCTAVE_NUMBERS and isinstance(value, h5py.Dataset):
                load = partial(_load_hdf5, path, value.name)
                yield prefix + name, Stored(value.shape[::-1], load)

    with h5py.File(path, "r") as file:
        return dict(members(file, ""))


def _v5_size_and_class(part: io.BytesIO) -> tuple[int, int]:
    """Return the size in bytes and the class code of one variable, unpacking only its start."""
    part.seek(126)
    order = "<" if part.read(2) == b"IM" else ">"
    start = part.read(4096)
    if struct.unpack_from(f"{order}I", start)[0] == _COMPRESSED:
        start = zlib.decompressobj().decompress(start[8:], 20)
    _, size, _, _, flags = struct.unpack_from(f"{order}5I", start)
    return size, flags & 0xFF


def _v5_fields(name: str, value: Any) -> NamedArrays:
    """Yield the numeric arrays in a loaded struct, at any depth, under their dotted names."""
    if type(value) is not np.ndarray:  # SciPy's subclasses are objects and function handles
        return
    if value.dtype.kind in "iufc":
        yield name, Stored(value.shape, lambda: value)
    elif value.dtype.names and value.size == 1:
        for field in value.dtype.names:
            yield from _v5_fields(f"{name}.{field}", value[field].flat[0])


def _hdf5_kind_and_value(item: Any) -> tuple[str, Any]:
    """Return an item's MATLAB class or Octave type, and the dataset or group with its value."""
    if {"MATLAB_empty", "OCTAVE_EMPTY_MATRIX"} & set(item.attrs):
        return "empty", None  # what is stored for an empty matrix is its dimensions
    if "OCTAVE_NEW_FORMAT" in item.attrs:
        return item["type"][()].decode(), item["value"]
    is_numeric = hasattr(item, "dtype") and item.dtype.kind != "O"
    return np.bytes_(item.attrs.get("MATLAB_class", "double" if is_numeric else "")).decode(), item


def _octave_range(dataset: Any) -> Stored:
    ends, count = dataset[()], int(dataset.attrs["OCTAVE_RANGE_NELEM"])
    return Stored((1, count), lambda: ends["base"] + ends["increment"] * np.arange(count)[None])


def _load_hdf5(path: Path, name: str) -> np.ndarray:
    """Load a dataset and transpose it back. As it is stored, a covariance would be conjugated."""
    import h5py

    with h5py.File(path, "r") as file:
        values = file[name][()]
    return (values["real"] + 1j * values["imag"] if values.dtype.names else values).T
