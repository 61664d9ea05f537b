"""From a user's covariance or snapshots to the whole aperture's covariance, in noise units."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from sparsebeam.errors import InputError
from sparsebeam.inputs.matrix_files import Matrix
from sparsebeam.model import estimation
from sparsebeam.model.coarray import Coarray
from sparsebeam.model.geometry import Aperture
from sparsebeam.model.signals import hermitian
from sparsebeam.model.sinr import selection_sinr
from sparsebeam.numpy_types import Complexes, Indices, Reals

SensorAxis = Literal["rows", "columns"]

_ABOVE_NOISE = 3.0
_FLAT = 0.75  # sample eigenvalues come this close at about five snapshots for each sensor


@dataclass(frozen=True)
class Measured:
    rxx: Complexes
    """For the methods: with any taper and loading."""
    plain: Complexes
    """Without them."""
    noise_power: float
    """The unit of both, in the data's own units."""
    augmented: bool
    noise_is_clear: bool
    """The smallest eigenvalues lie close together, so that they can be taken for the noise."""


def sample_covariance(snapshots: Matrix, sizes: set[int], sensors: SensorAxis | None) -> Matrix:
    """`sizes` are the numbers of sensors that the data may have."""
    values = snapshots.values
    if not values.imag.any():
        raise InputError(
            "The snapshots are real, and must be complex baseband samples. Put I and Q in one "
            "entry, as in 1+2i."
        )
    if sensors is None:
        fitting = [axis for axis in (0, 1) if values.shape[axis] in sizes]
        if len(fitting) == 2:
            raise InputError(
                f"The snapshots are {_shape(values)}, so the sensors could be either way round. "
                "Say which with --sensors rows or --sensors columns."
            )
        sensors = "columns" if fitting == [1] else "rows"
    values = values.T if sensors == "columns" else values
    if len(values) not in sizes:
        raise InputError(f"The snapshots are {_shape(snapshots.values)}, but {_expected(sizes)}")
    return Matrix(values @ hermitian(values) / values.shape[1], 15)


def prepare(
    covariance: Matrix, aperture: Aperture, fixed: Indices, *, loading: float, taper: float
) -> Measured:
    """Dividing by the estimated noise power makes every method blind to the data's scale."""
    values = _checked(covariance, {aperture.size, len(fixed)} - {0})
    augmented = len(values) < aperture.size
    if augmented:
        values = estimation.augment(values, fixed, Coarray.of(aperture, fixed))
    eigenvalues = np.linalg.eigvalsh(values)
    # An eigenvalue within the digits' error, or no larger than a negative one, is not noise.
    rounding = (
        10.0 ** -np.clip(covariance.digits, 4, 13) * np.abs(values).max() * len(values) ** 0.5
    )
    negligible = max(rounding, 0 if augmented else -4 * eigenvalues[0])
    real = np.sort(np.abs(eigenvalues[np.abs(eigenvalues) > negligible]))
    noise = float(real[: -(-len(real) // 4)].mean())
    values = values / noise
    if eigenvalues[0] <= negligible:
        values = estimation.raise_to_floor(values, 1.0 if augmented else 0.0)
    if not augmented and len(real) < len(values) and not loading:
        raise InputError(
            f"The covariance is singular (rank {len(real)} of {len(values)}), as it is with fewer "
            "snapshots than sensors, or too few digits. Add diagonal loading, such as --loading 1."
        )
    rxx = estimation.regularise(values, aperture.positions, taper, loading)
    return Measured(
        np.ascontiguousarray(rxx), values, noise, augmented, eigenvalues[0] > _FLAT * noise
    )


def estimated_sinr(measured: Measured, a: Complexes, chosen: Indices) -> float | None:
    """The selection's SINR in a scene fitted to the data; None if the source is not seen there.

    Eigenvalues near the noise are set to it. The source is then given the most power that the
    rest can hold in its direction, and what remains is taken for jammers.
    """
    values, vectors = np.linalg.eigh(measured.plain)
    strong = values > _ABOVE_NOISE
    noise, basis = values[~strong].mean(), vectors[:, strong]
    inside: Reals = np.abs(hermitian(basis) @ a) ** 2
    if inside.sum() < 0.9 * len(a):
        return None
    excess = values[strong] - noise
    factor = (basis @ (hermitian(basis) @ a) / np.sqrt((inside / excess).sum()))[:, None]
    rn = (basis * excess) @ hermitian(basis) - factor @ hermitian(factor) + noise * np.eye(len(a))
    return float(selection_sinr(rn, factor, chosen))


def _checked(covariance: Matrix, sizes: set[int]) -> Complexes:
    values = covariance.values
    if values.shape[0] != values.shape[1]:
        hint = " If these are snapshots, use --snapshots." if sizes & set(values.shape) else ""
        if values.shape[1] == 2 * values.shape[0]:
            hint += " Real and imaginary parts go in one entry, as in 1+2i."
        raise InputError(f"The covariance is {_shape(values)}, and must be square.{hint}")
    if len(values) not in sizes:
        raise InputError(f"The covariance is {_shape(values)}, but {_expected(sizes)}")
    largest = np.abs(values).max()
    if not 0 < largest < np.inf:
        raise InputError("The data are all zero, or too large to square. Check the file.")
    tolerance = np.clip(2 * 10.0 ** (1 - covariance.digits), 1e-4, 2e-2) * largest
    asymmetry = np.abs(values - hermitian(values))
    if asymmetry.max() > tolerance:
        row, column = np.unravel_index(asymmetry.argmax(), values.shape)
        raise InputError(
            f"The covariance is not Hermitian: row {row + 1}, column {column + 1} is "
            f"{values[row, column]:.6g}, and its mirror is {values[column, row]:.6g}. "
            "It should be X·Xᴴ/T, with the conjugate transpose."
        )
    values = (values + hermitian(values)) / 2
    if np.linalg.eigvalsh(values)[0] < -tolerance * np.sqrt(len(values)):
        raise InputError(
            "The matrix has a negative eigenvalue, so it is not a covariance. Check the file."
        )
    return values


def _shape(values: np.ndarray) -> str:
    return " × ".join(map(str, values.shape))


def _expected(sizes: set[int]) -> str:
    prefix = f" and {min(sizes)} prefixed sensors" if len(sizes) > 1 else ""
    return f"the scenario has {max(sizes)} slots{prefix}. Check the file, array.slots and fixed."
