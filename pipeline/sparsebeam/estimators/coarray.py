"""The covariance of the whole aperture, augmented from sensors that measure every lag."""

import functools

import numpy as np

from sparsebeam.errors import InputError
from sparsebeam.estimators.contract import Estimate, Observation
from sparsebeam.estimators.noise import find_noise_floor, raise_to_floor
from sparsebeam.model.coarray import Coarray
from sparsebeam.numpy_types import Complexes, Indices

_coarray_of = functools.lru_cache(maxsize=8)(Coarray.of)


def coarray(observation: Observation) -> Estimate:
    """The augmented matrix over the noise power, with its eigenvalues raised to the noise's."""
    recording, sources = observation.recording, observation.presumed
    lags = _coarray_of(observation.aperture, tuple(recording.sensors))
    filled = augment(recording.covariance, recording.sensors, lags)
    if known := recording.noise_power:
        return Estimate(rxx=raise_to_floor(filled / known, 1.0), sources=sources, noise_power=known)
    noise = find_noise_floor(filled, digits=recording.digits, indefinite=True)
    rxx = filled / noise.power
    return Estimate(
        rxx=rxx if noise.definite else raise_to_floor(rxx, 1.0),
        sources=sources,
        noise_power=noise.power,
        noise_is_clear=noise.is_clear,
    )


def require_every_lag(lags: Coarray) -> None:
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
    """The (block-)Toeplitz matrix of the whole aperture, from a covariance of some sensors.

    Entries at the same lag are averaged. The result need not be positive definite.
    """
    require_every_lag(lags)
    sums = np.zeros(len(lags.lags), complex)
    np.add.at(sums, lags.lag_of_pair[np.ix_(sensors, sensors)], measured)
    sums /= lags.counts
    return sums[lags.lag_of_pair]
