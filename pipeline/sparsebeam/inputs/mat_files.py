"""The numeric variables of MATLAB's and Octave's binary files."""

from functools import partial
from pathlib import Path

import numpy as np

from sparsebeam.errors import InputError
from sparsebeam.inputs.stored import Stored, Variables

_NUMBERS = {"double", "single", *(f"{u}int{n}" for u in ("", "u") for n in (8, 16, 32, 64))}


def v5_variables(path: Path) -> Variables:
    from scipy.io import loadmat, whosmat

    def load(name: str) -> np.ndarray:
        return loadmat(path, appendmat=False, variable_names=[name])[name]

    listed = whosmat(path, appendmat=False)
    return {n: Stored(shape, partial(load, n)) for n, shape, kind in listed if kind in _NUMBERS}


def hdf5_variables(path: Path, *, matlab: bool) -> Variables:
    import h5py

    variables = {}
    with h5py.File(path, "r") as file:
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
            if isinstance(item, h5py.Dataset) and kind in _NUMBERS:
                variables[name] = Stored(item.shape[::-1], partial(_load_hdf5, path, item.name))
    return variables


def _load_hdf5(path: Path, name: str) -> np.ndarray:
    """MATLAB's v7.3 and Octave's -hdf5 store the transpose, which conjugates a covariance."""
    import h5py

    with h5py.File(path, "r") as file:
        values = file[name][()]
    return (values["real"] + 1j * values["imag"] if values.dtype.names else values).T
