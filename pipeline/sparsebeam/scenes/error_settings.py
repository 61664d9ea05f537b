"""The keys of a scenario that make its array imperfect."""

import os
from typing import Annotated, Any

import numpy as np
from pydantic import Field, PlainValidator, TypeAdapter

from sparsebeam.inputs.matrix_files import as_matrix, read_matrix
from sparsebeam.inputs.validation import Number, Settings
from sparsebeam.model.geometry import Aperture
from sparsebeam.model.imperfections import coupling_matrix
from sparsebeam.numpy_types import Complexes
from sparsebeam.user_paths import user_path


def _parse_coupling(given: Any) -> Any:
    """Return a magnitude as a number, and a matrix or its file as (N, N) pairs of [re, im]."""
    if isinstance(given, str | os.PathLike):
        matrix = read_matrix(user_path(given)).values
    elif np.ndim(given) == 0:
        if not 0 <= (magnitude := TypeAdapter(Number).validate_python(given)) <= 1:
            raise ValueError(f"give a magnitude from 0 to 1, not in dB, or a file; got {given}")
        return magnitude
    else:
        in_pairs = np.shape(given)[2:] == (2,)
        matrix = as_matrix(np.array(given) @ [1, 1j] if in_pairs else given, "The matrix").values
    if not matrix.diagonal().all():
        raise ValueError("the matrix has a zero on its diagonal. It is all of C: add the identity")
    return np.stack([matrix.real, matrix.imag], axis=-1).tolist()


class ErrorSettings(Settings):
    """The sizes of an array's errors. The object tests as false if they are all zero.

    `gain_db`, `phase` and `position` are the standard deviations of Gaussian errors, which are
    drawn anew for each sensor in each trial. The coupling is the same in every trial.
    """

    gain_db: Annotated[Number, Field(ge=0, le=20)] = 0.0
    phase: Annotated[Number, Field(ge=0, le=360)] = 0.0
    """The phase error, in degrees."""
    position: Annotated[Number, Field(ge=0, le=10)] = 0.0
    """The position error, in wavelengths along each axis of the array."""
    coupling: Annotated[Any, PlainValidator(_parse_coupling)] = 0.0
    """The coupling's magnitude between neighbours, or its matrix as (N, N) pairs of [re, im]."""

    def __bool__(self) -> bool:
        return any(value for _, value in self)

    def coupling_on(self, aperture: Aperture) -> Complexes:
        """Return the coupling matrix C, (N, N), which is the identity if there is no coupling."""
        if isinstance(self.coupling, list):
            return np.array(self.coupling) @ [1, 1j]
        return coupling_matrix(aperture, self.coupling)
