"""The aperture of the selected sensors."""

import functools

import numpy as np

from sparsebeam.metrics.columns import Column
from sparsebeam.metrics.contract import Beams, BuiltInMetric
from sparsebeam.numpy_types import Reals


def aperture(beams: Beams) -> Reals:
    """Return each design's longest distance between two selected sensors, in half wavelengths."""
    points = beams.aperture.positions.reshape(beams.aperture.size, -1)
    distances = np.linalg.norm(points[:, None] - points, axis=-1)
    from_each = (distances[sensor[:, None], beams.chosen].max(axis=1) for sensor in beams.chosen.T)
    return functools.reduce(np.maximum, from_each)


METRIC = BuiltInMetric(
    Column("aperture", "Aperture", "half wavelengths", revision=1), aperture, needs_weights=False
)
