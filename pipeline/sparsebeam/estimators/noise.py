"""The noise floor of a covariance. Dividing by it frees every method from the data's scale."""

import math
from typing import NamedTuple

import numpy as np

from sparsebeam.model.signals import hermitian
from sparsebeam.numpy_types import Complexes

# The least eigenvalue over the floor, as sampling leaves it at about five snapshots for each
# sensor.
_FLAT_FLOOR = 0.75


class NoiseFloor(NamedTuple):
    """The noise power of a covariance, and what its smallest eigenvalues show."""

    power: float
    is_clear: bool
    """Whether the least eigenvalue is close to `power`, as it is if both are those of the noise."""
    negligible: int
    """How many eigenvalues cannot be told from zero."""
    definite: bool
    """Whether every eigenvalue is positive by more than its error."""


def find_noise_floor(covariance: Complexes, *, digits: int, indefinite: bool) -> NoiseFloor:
    """Estimate the noise power as the mean modulus of the smallest quarter of the eigenvalues.

    Negligible eigenvalues are left out first. These are the ones within the error of rounding to
    `digits` significant digits, and the ones about as small as a negative eigenvalue, which shows
    how large the errors are. The second rule is dropped if the matrix is `indefinite` by
    construction.
    """
    values = np.linalg.eigvalsh(covariance)
    rounding = 10.0 ** -np.clip(digits, 4, 13) * np.abs(covariance).max() * len(values) ** 0.5
    threshold = max(rounding, 0 if indefinite else -4 * values[0])
    sizes = np.sort(np.abs(values[np.abs(values) > threshold]))
    power = float(sizes[: math.ceil(len(sizes) / 4)].mean())
    is_clear, definite = values[0] > _FLAT_FLOOR * power, values[0] > threshold
    return NoiseFloor(power, is_clear, len(values) - len(sizes), definite)


def raise_to_floor(covariance: Complexes, floor: float) -> Complexes:
    """Return the nearest matrix, in Frobenius norm, with no eigenvalue below `floor`."""
    values, vectors = np.linalg.eigh(covariance)
    lift = np.maximum(floor - values, 0)
    return covariance + (vectors * lift[..., None, :]) @ hermitian(vectors)
