"""The keys of a scenario that make its array imperfect."""

import os
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from pydantic import Field, PlainValidator, TypeAdapter

from sparsebeam.inputs.matrix_files import as_matrix, read_matrix
from sparsebeam.inputs.validation import Number, Settings
from sparsebeam.model.geometry import Aperture
from sparsebeam.model.imperfections import coupling_matrix
from sparsebeam.numpy_types import Complexes


def _parse_coupling(given: Any) -> Any:
    if isinstance(given, str | os.PathLike):
        matrix = read_matrix(Path(given).expanduser()).values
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
    """But for `coupling`, each is a standard deviation, and every sensor and trial has a draw."""

    gain_db: Annotated[Number, Field(ge=0, le=20)] = 0.0
    phase: Annotated[Number, Field(ge=0, le=360)] = 0.0
    """In degrees."""
    position: Annotated[Number, Field(ge=0, le=10)] = 0.0
    """In wavelengths, along each axis of the array."""
    coupling: Annotated[Any, PlainValidator(_parse_coupling)] = 0.0
    """The magnitude between neighbours, or the matrix as (N, N) pairs of [re, im]."""

    def __bool__(self) -> bool:
        return any(value for _, value in self)

    def coupling_on(self, aperture: Aperture) -> Complexes:
        if isinstance(self.coupling, list):
            return np.array(self.coupling) @ [1, 1j]
        return coupling_matrix(aperture, self.coupling)
