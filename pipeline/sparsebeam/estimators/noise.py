"""The noise floor of a covariance. Dividing by it frees every method from the data's scale."""

import math

import numpy as np

from sparsebeam.estimators.contract import Estimate, Observation
from sparsebeam.model.signals import hermitian
from sparsebeam.numpy_types import Complexes

# The ratio of the least eigenvalue to the floor, at about five snapshots for each sensor.
_FLAT_FLOOR = 0.75


def estimate_over_noise(
    covariance: Complexes, observation: Observation, *, augmented: bool
) -> Estimate:
    """Return a measured covariance (N, N) as an Estimate, in units of its own noise floor.

    The floor is the mean modulus of the smallest quarter of the eigenvalues that are not
    negligible. An eigenvalue is negligible if it is within the error of the recording's digits. So
    is one about as small as a negative eigenvalue, which shows how large the errors are, unless the
    matrix is `augmented` and so may be indefinite by construction.

    If the matrix is not clearly positive definite, its eigenvalues are raised: to the floor if it
    is augmented, and otherwise to zero.
    """
    values, digits = np.linalg.eigvalsh(covariance), observation.recording.digits
    rounding = 10.0 ** -np.clip(digits, 4, 13) * np.abs(covariance).max() * len(values) ** 0.5
    threshold = max(rounding, 0 if augmented else -4 * values[0])
    sizes = np.sort(np.abs(values[np.abs(values) > threshold]))
    power = float(sizes[: math.ceil(len(sizes) / 4)].mean())
    rxx = covariance / power
    return Estimate(
        rxx=rxx if values[0] > threshold else raise_to_floor(rxx, 1.0 if augmented else 0.0),
        sources=observation.presumed,
        noise_power=power,
        noise_is_clear=values[0] > _FLAT_FLOOR * power,
        missing_rank=0 if augmented else len(values) - len(sizes),
    )


def raise_to_floor(covariance: Complexes, floor: float) -> Complexes:
    """Return the nearest matrix, in Frobenius norm, with no eigenvalue below `floor`."""
    values, vectors = np.linalg.eigh(covariance)
    lift = np.maximum(floor - values, 0)
    return covariance + (vectors * lift[..., None, :]) @ hermitian(vectors)
