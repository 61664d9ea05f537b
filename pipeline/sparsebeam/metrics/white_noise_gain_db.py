"""The white-noise gain."""

import numpy as np

from sparsebeam.metrics.columns import Column
from sparsebeam.metrics.contract import Beams, BuiltInMetric
from sparsebeam.metrics.patterns import gains, source_steering
from sparsebeam.model.signals import to_db
from sparsebeam.numpy_types import Reals


def white_noise_gain_db(beams: Beams) -> Reals:
    """Return each design's gain in SNR against white noise, in dB.

        10·log₁₀(|wᴴa|² / ‖w‖²)

    Here a is the ideal steering vector of the source's central direction. With several sources,
    |wᴴa|² is averaged over them. The ratio is at most P, which w = a reaches.
    """
    signal = gains(beams.weights, source_steering(beams.aperture, beams.sources)).mean(axis=1)
    return to_db(signal / np.linalg.norm(beams.weights, axis=1) ** 2)


METRIC = BuiltInMetric(
    Column("white_noise_gain_db", "White-noise gain", "dB", revision=1), white_noise_gain_db
)
