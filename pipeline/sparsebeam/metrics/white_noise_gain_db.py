"""The white-noise gain |wᴴa|²/‖w‖², which is at most P. Several sources' gains are averaged."""

import numpy as np

from sparsebeam.metrics.columns import Column
from sparsebeam.metrics.contract import Beams, BuiltInMetric
from sparsebeam.metrics.patterns import gains, source_steering
from sparsebeam.model.signals import to_db
from sparsebeam.numpy_types import Reals


def white_noise_gain_db(beams: Beams) -> Reals:
    signal = gains(beams.weights, source_steering(beams.aperture, beams.sources)).mean(axis=1)
    return to_db(signal / np.linalg.norm(beams.weights, axis=1) ** 2)


METRIC = BuiltInMetric(
    Column("white_noise_gain_db", "White-noise gain", "dB", revision=1), white_noise_gain_db
)
