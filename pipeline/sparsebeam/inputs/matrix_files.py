"""One numeric matrix from a .npy, .npz, .mat or text file. Pickled data is never loaded."""

import math
import zipfile
from pathlib import Path
from typing import IO, Any, NamedTuple

import numpy as np

from sparsebeam.errors import InputError, suggest
from sparsebeam.inputs.csv_matrix import read_csv_matrix
from sparsebeam.inputs.text import require_file
from sparsebeam.numpy_types import Complexes

MOST_BYTES = 2**30
MOST_ENTRIES = 2**26

_HDF5 = b"\x89HDF\r\n\x1a\n"
_MATLAB_NUMBERS = {"double", "single", *(f"{u}int{n}" for u in ("", "u") for n in (8, 16, 32, 64))}

Shapes = dict[str, tuple[int, ...]]


class Matrix(NamedTuple):
    values: Complexes
    digits: int
    """How many significant digits the entries can be trusted to."""


def read_matrix(path: Path, variable: str | None = None) -> Matrix:
    """The format is told by the content, not by the name."""
    require_file(path, MOST_BYTES)
    with path.open("rb") as file:
        head = file.read(520)
    try:
        if head.startswith(b"PK"):
            return as_matrix(_from_npz(path, variable), str(path))
        if _HDF5 in (head[:8], head[512:]):
            return as_matrix(_from_hdf5(path, variable, matlab=head[:6] == b"MATLAB"), str(path))
        if head[124:128] in (b"\0\1IM", b"\1\0MI"):
            return as_matrix(_from_mat(path, variable), str(path))
        if variable is not None:
            raise InputError(f"{path} has no named variables. Leave out the variable's name.")
        if head.startswith(b"\x93NUMPY"):
            with path.open("rb") as file:
                _check_size(_npy_shape(file), path)
            return as_matrix(np.load(path, allow_pickle=False), str(path))
    except InputError:
        raise
    except Exception as error:  # each library has its own ways to fail on a damaged file
        raise InputError(f"{path} is damaged or cut short ({error}). Save it again.") from None
    if head[0] == 0x80:
        raise _pickled(path)
    values, digits = read_csv_matrix(path)
    return as_matrix(values, str(path))._replace(digits=digits)


def as_matrix(given: Any, name: str) -> Matrix:
    """Check that this is a two-dimensional array of finite numbers."""
    values = np.asarray(given)
    if values.dtype.kind not in "iufc":
        raise InputError(f"{name} holds {values.dtype}, not numbers. Save a numeric matrix.")
    if values.ndim != 2 or values.size == 0:
        raise InputError(f"{name} has shape {values.shape}, and must be a matrix.")
    if len(bad := np.argwhere(~np.isfinite(values))):
        row, column = bad[0] + 1
        raise InputError(
            f"{name} holds NaN or infinity, first at row {row}, column {column} (counting from 1). "
            "Remove or repair those entries."
        )
    digits = np.finfo(values.dtype if values.dtype.kind in "fc" else float).precision
    return Matrix(np.ascontiguousarray(values, complex), int(digits) + 1)


def _from_npz(path: Path, variable: str | None) -> np.ndarray:
    with zipfile.ZipFile(path) as archive:
        names = [name for name in archive.namelist() if name.endswith(".npy")]
        if not names:
            raise InputError(f"{path} is a workbook or archive, not a .npz. Save it as CSV.")
        shapes = {name[:-4]: _npy_shape(archive.open(name)) for name in names}
        name = _choose(shapes, variable, path)
        return np.lib.format.read_array(archive.open(f"{name}.npy"), allow_pickle=False)


def _npy_shape(file: IO[bytes]) -> tuple[int, ...]:
    """From the header alone. A pickled array gets the shape (−1, −1)."""
    npy = np.lib.format
    first_version = npy.read_magic(file) == (1, 0)
    shape, _, dtype = (npy.read_array_header_1_0 if first_version else npy.read_array_header_2_0)(
        file
    )
    return (-1, -1) if dtype.hasobject else shape if dtype.kind in "iufc" else ()


def _from_mat(path: Path, variable: str | None) -> np.ndarray:
    from scipy.io import loadmat, whosmat

    listed = whosmat(path, appendmat=False)
    name = _choose(
        {n: shape for n, shape, kind in listed if kind in _MATLAB_NUMBERS}, variable, path
    )
    return loadmat(path, appendmat=False, variable_names=[name])[name]


def _from_hdf5(path: Path, variable: str | None, *, matlab: bool) -> np.ndarray:
    """MATLAB's v7.3 and Octave's -hdf5 store the transpose, which conjugates a covariance."""
    import h5py

    with h5py.File(path, "r") as file:
        datasets = {}
        for name in file:
            if not isinstance(file.get(name, getlink=True), h5py.HardLink):
                continue
            item = file[name]
            if "OCTAVE_NEW_FORMAT" in item.attrs:
                item = item["value"]
            elif not matlab and "MATLAB_class" not in item.attrs:
                raise InputError(
                    f"{path} is HDF5 but not a MAT file, so its rows cannot be told from its "
                    "columns. Save the matrix as .npy or .mat."
                )
            kind = np.bytes_(item.attrs.get("MATLAB_class", "double")).decode()
            if isinstance(item, h5py.Dataset) and kind in _MATLAB_NUMBERS:
                datasets[name] = item
        values = datasets[_choose({n: d.shape for n, d in datasets.items()}, variable, path)][()]
    return (values["real"] + 1j * values["imag"] if values.dtype.names else values).T


def _choose(shapes: Shapes, variable: str | None, path: Path) -> str:
    matrices = [name for name, shape in shapes.items() if len(shape) == 2 and 1 not in shape]
    if variable is None:
        if not matrices:
            raise InputError(f"{path} holds no numeric matrix. Save it by itself, not in a struct.")
        if len(matrices) > 1:
            names = ", ".join(matrices)
            raise InputError(f"{path} holds several matrices: {names}. Name one with --variable.")
        variable = matrices[0]
    if variable not in shapes:
        raise InputError(f"{path} has no matrix {variable!r}. {suggest(variable, matrices)}")
    _check_size(shapes[variable], path)
    return variable


def _check_size(shape: tuple[int, ...], path: Path) -> None:
    if -1 in shape:
        raise _pickled(path)
    if not shape:
        raise InputError(f"{path} holds a single value or text, and must be a numeric matrix.")
    if math.prod(shape) > MOST_ENTRIES:
        raise InputError(
            f"{path} holds {math.prod(shape):,} entries, past the limit of {MOST_ENTRIES:,}. "
            "Use fewer snapshots, or compute the covariance first."
        )


def _pickled(path: Path) -> InputError:
    return InputError(
        f"{path} holds pickled objects, which are never loaded because they can run code. "
        "Save a numeric array with numpy.save."
    )
