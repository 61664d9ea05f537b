"""The noise floor of a covariance. Dividing by it makes every method blind to the data's scale."""

import math
from typing import NamedTuple

import numpy as np

from sparsebeam.model.signals import hermitian
from sparsebeam.numpy_types import Complexes

_FLAT_FLOOR = 0.75  # sample eigenvalues come this close at about five snapshots for each sensor


class NoiseFloor(NamedTuple):
    power: float
    is_clear: bool
    negligible: int
    """How many eigenvalues cannot be told from zero."""
    definite: bool


def find_noise_floor(covariance: Complexes, *, digits: int, indefinite: bool) -> NoiseFloor:
    """The mean size of the smallest quarter of the eigenvalues that are not negligible.

    An eigenvalue within the digits' error is negligible. So is one about as small as a negative
    one, unless the matrix is `indefinite` by construction.
    """
    values = np.linalg.eigvalsh(covariance)
    rounding = 10.0 ** -np.clip(digits, 4, 13) * np.abs(covariance).max() * len(values) ** 0.5
    threshold = max(rounding, 0 if indefinite else -4 * values[0])
    sizes = np.sort(np.abs(values[np.abs(values) > threshold]))
    power = float(sizes[: math.ceil(len(sizes) / 4)].mean())
    is_clear, definite = values[0] > _FLAT_FLOOR * power, values[0] > threshold
    return NoiseFloor(power, is_clear, len(values) - len(sizes), definite)


def raise_to_floor(covariance: Complexes, floor: float) -> Complexes:
    """The nearest matrix, in Frobenius norm, with no eigenvalue below the noise floor."""
    values, vectors = np.linalg.eigh(covariance)
    lift = np.maximum(floor - values, 0)
    return covariance + (vectors * lift[..., None, :]) @ hermitian(vectors)
