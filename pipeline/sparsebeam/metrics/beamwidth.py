"""The half-power beamwidth."""

from collections.abc import Sequence

import numpy as np

from sparsebeam.metrics.columns import Column
from sparsebeam.metrics.contract import Beams, BuiltInMetric
from sparsebeam.metrics.patterns import gains_in_batches, objection_to_size, sampling_step
from sparsebeam.model.geometry import Aperture
from sparsebeam.model.signals import Source
from sparsebeam.numpy_types import Reals

_SAMPLES_IN_A_LOBE = 32


def beamwidth(beams: Beams) -> Reals:
    """Return the angle round the source in which each design has over half its gain, in degrees.

        beamwidth = θ₊ − θ₋,  where G(θ±) = G(θ₀)/2 and G(θ) = |wᴴa(θ)|²

    θ₀ is the source's direction, and θ₊ and θ₋ are the nearest such angles on each side. The angle
    is the swept one, so over a plane it is the elevation, at the source's azimuth. A beam that
    reaches a line's axis goes on beyond it, as it does in space.

    The gain is sampled round a whole turn from θ₀, 32 times in a lobe, and each crossing is
    interpolated linearly between two samples.

    The result is NaN if the gain never halves. It applies to one source only.
    """
    (source,), count = beams.sources, _samples_in_a_turn(beams.aperture)
    turn = beams.aperture.steering(source.doa + np.linspace(0, 360, count + 1), source.azimuth)
    widths = [
        _half_power_offset(pattern) + _half_power_offset(pattern[:, ::-1])
        for pattern in gains_in_batches(beams.weights, turn)
    ]
    return np.concatenate(widths) * 360 / count


def _half_power_offset(pattern: Reals) -> Reals:
    """Return after how many samples each row first falls to half its start, or NaN if never."""
    half, rows = pattern[:, 0] / 2, np.arange(len(pattern))
    below = (pattern < half[:, None]).argmax(axis=1)
    before, after = pattern[rows, below - 1], pattern[rows, below]
    return below - (half - after) / np.where(below > 0, before - after, np.nan)


def _samples_in_a_turn(aperture: Aperture) -> int:
    return int(2 * np.pi / sampling_step(aperture, _SAMPLES_IN_A_LOBE))


def _objection(aperture: Aperture, sources: Sequence[Source]) -> str | None:
    if len(sources) > 1:
        return "it takes one source only"
    return objection_to_size(aperture, _samples_in_a_turn(aperture))


METRIC = BuiltInMetric(
    Column("beamwidth", "Half-power beamwidth", "degrees", better="lower", revision=1),
    beamwidth,
    _objection,
)
