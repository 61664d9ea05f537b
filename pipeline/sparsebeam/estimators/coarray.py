"""The estimator `coarray`, for sensors that between them measure every lag of the aperture."""

import functools

import numpy as np

from sparsebeam.errors import InputError
from sparsebeam.estimators.contract import Estimate, Observation
from sparsebeam.estimators.noise import estimate_over_noise, raise_to_floor
from sparsebeam.model.coarray import Coarray
from sparsebeam.numpy_types import Complexes, Indices

_coarray_of = functools.lru_cache(maxsize=8)(Coarray.of)


def coarray(observation: Observation) -> Estimate:
    """Return the covariance of all N slots, augmented from that of M sensors.

        Rxx[n, m] = the mean of R̂[i, j]/σ² over the sensors i, j with x_i − x_j = x_n − x_m

    Here x is a position and σ² the noise power. Rxx is (N, N): Toeplitz on a line, and
    block-Toeplitz in a plane. It may be indefinite, so its eigenvalues are then raised to at least
    1, the noise. For measured data, σ² is the floor from noise.py, and a matrix that is already
    positive definite is left as it is. The sources stay as presumed.

    Raises InputError if the sensors' co-array has holes.
    """
    recording, sources = observation.recording, observation.presumed
    lags = _coarray_of(observation.aperture, tuple(recording.sensors))
    filled = augment(recording.covariance, recording.sensors, lags)
    if known := recording.noise_power:
        return Estimate(rxx=raise_to_floor(filled / known, 1.0), sources=sources, noise_power=known)
    return estimate_over_noise(filled, observation, augmented=True)


def require_every_lag(lags: Coarray) -> None:
    """Raise InputError unless the sensors measure every lag of the aperture."""
    if not (lags.fully_augmentable or lags.on_grid):
        raise InputError(
            "The covariance cannot be augmented from the prefixed sensors, because the positions "
            "lie on no grid. Use data from every sensor."
        )
    if not lags.fully_augmentable:
        raise InputError(
            "The covariance cannot be augmented from the prefixed sensors: no pair of them "
            f"measures the lags {lags.name_holes()}. Use a hole-free prefix, such as mra."
        )


def augment(measured: Complexes, sensors: Indices, lags: Coarray) -> Complexes:
    """Return the (block-)Toeplitz covariance (N, N) from the one (M, M) measured at `sensors`.

    Entries at the same lag are averaged. The result need not be positive definite.
    """
    require_every_lag(lags)
    sums = np.zeros(len(lags.lags), complex)
    np.add.at(sums, lags.lag_of_pair[np.ix_(sensors, sensors)], measured)
    sums /= lags.counts
    return sums[lags.lag_of_pair]
