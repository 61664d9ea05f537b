"""The power that arrives from each direction, for plots."""

import numpy as np
from numpy.typing import ArrayLike

from sparsebeam.estimators.contract import Observation
from sparsebeam.estimators.fit.sample import Sample
from sparsebeam.model.signals import to_db
from sparsebeam.numpy_types import Reals


def spatial_spectrum(observation: Observation, doa: ArrayLike, azimuth: ArrayLike = 0.0) -> Reals:
    """Return Capon's spectrum M/(aᴴR⁻¹a) in dB over the noise, at angles that broadcast together.

    Noise alone gives 0 dB, and a single plane wave of power p peaks at 10·log₁₀(1 + M·p).
    Eigenvalues that pass for noise are made equal first, so R may be singular.
    """
    recording = observation.recording
    sample = Sample.of(recording.covariance, recording.snapshots)
    levels = np.ones(len(recording.sensors))
    levels[: sample.rank] = np.maximum(sample.values[: sample.rank] / sample.noise, 1)
    angles = np.broadcast_arrays(doa, azimuth)
    waves = observation.aperture.steering(*angles)[..., recording.sensors]
    return to_db(len(levels) / (np.abs(waves @ sample.vectors.conj()) ** 2 @ (1 / levels)))
