"""The peak sidelobe level."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from sparsebeam.metrics.columns import Column
from sparsebeam.metrics.contract import Beams, BuiltInMetric
from sparsebeam.metrics.patterns import (
    gains,
    gains_in_batches,
    objection_to_size,
    sampling_step,
    source_steering,
)
from sparsebeam.model.geometry import Aperture
from sparsebeam.model.signals import Source, to_db
from sparsebeam.numpy_types import Complexes, Indices, Reals

# How many samples each lobe gets, along a line's or a circle's one cut and over a plane.
_CURVE_SAMPLES, _PLANE_SAMPLES = 64, 16


class _Cut(NamedTuple):
    """Directions in order along a curve through the sources, on which the gain is sampled."""

    steering: Complexes
    """The steering vector of each direction, (directions, N)."""
    looks: Indices
    """The indices of the look directions: those nearest to the sources."""
    searched: slice = slice(None)
    """The directions in which to seek the peak.

    A circle's cut has three turns, so that lobes may wrap round, and the middle one is searched.
    """


def peak_sidelobe_db(beams: Beams) -> Reals:
    """Return each design's highest gain outside the main lobe, relative to that at the source.

        10·log₁₀(max G(θ) / G(θ₀)) over θ outside the main lobe,  where G(θ) = |wᴴa(θ)|²

    The main lobe runs from the source's direction θ₀ to the nearest minimum of G on each side. Over
    a plane, that holds along every straight cut through the source in direction cosines. Several
    sources each have a main lobe, and the highest of their gains takes the place of G(θ₀).

    G is sampled evenly: in cos θ for a line, and in azimuth round a circle, 64 times in a lobe; and
    over a plane, 16 times in a lobe along and between the cuts. That finds the peak to about 0.01
    dB, or 0.1 dB over a plane.

    The result is in dB. It can be above 0, and is NaN if the main lobes cover every direction.
    Over a plane it applies to one source only.
    """
    peak = np.zeros(len(beams.weights))
    for cut in _cuts(beams.aperture, beams.sources):
        batches = gains_in_batches(beams.weights, cut.steering)
        peak = np.maximum(peak, np.concatenate([_highest_sidelobe(g, cut) for g in batches]))
    reference = gains(beams.weights, source_steering(beams.aperture, beams.sources)).max(axis=1)
    return np.where(peak > 0, to_db(peak) - to_db(reference), np.nan)


def _highest_sidelobe(pattern: Reals, cut: _Cut) -> Reals:
    """Return each design's highest gain outside its main lobes, or 0 if they cover the cut.

    The main lobes are set to zero in `pattern`, which is (designs, directions).
    """
    falls = pattern[:, 1:] < pattern[:, :-1]
    is_minimum = np.ones(pattern.shape, bool)  # the ends bound a lobe too
    is_minimum[:, 1:-1] = falls[:, :-1] & ~falls[:, 1:]
    places = np.arange(pattern.shape[1], dtype=np.int32)
    for look in cut.looks.tolist():
        left = look - is_minimum[:, look::-1].argmax(axis=1).astype(np.int32)
        right = look + is_minimum[:, look:].argmax(axis=1).astype(np.int32)
        pattern[(places >= left[:, None]) & (places <= right[:, None])] = 0
    return pattern[:, cut.searched].max(axis=1)


def _cuts(aperture: Aperture, sources: Sequence[Source]) -> Iterator[_Cut]:
    """Yield the cuts that cover every direction: one for a line or a circle, many for a plane."""
    doas = np.array([source.doa for source in sources])
    if aperture.needs_azimuth:
        yield from _chords(aperture, sources[0])
    elif aperture.azimuthal:
        step = np.degrees(sampling_step(aperture, _CURVE_SAMPLES))
        turn, looks = _grid(0, 360, step, doas % 360)
        count = len(turn) - 1  # 360° is 0° again
        steering = np.tile(aperture.steering(turn[:-1]), (3, 1))
        looks_in_each_turn = np.add.outer([0, count, 2 * count], looks).ravel()
        yield _Cut(steering, looks_in_each_turn, searched=slice(count, -count))
    else:
        step = sampling_step(aperture, _CURVE_SAMPLES)
        cosines, looks = _grid(-1, 1, step, np.cos(np.radians(doas)))
        yield _Cut(np.exp(1j * np.pi * np.outer(cosines, aperture.positions)), looks)


def _chords(aperture: Aperture, source: Source) -> Iterator[_Cut]:
    """Yield straight cuts through the source, across the unit disc of direction cosines."""
    centre = aperture.unit_vectors(source.doa, source.azimuth)[:2]
    step = sampling_step(aperture, _PLANE_SAMPLES)
    count = int(np.pi * (1 + np.linalg.norm(centre)) / step)
    for angle in np.pi * np.arange(count) / count:
        heading = np.array([np.cos(angle), np.sin(angle)])
        middle = -centre @ heading
        reach = np.sqrt(max(middle**2 + 1 - centre @ centre, 0))
        offsets, looks = _grid(middle - reach, middle + reach, step, np.zeros(1))
        cosines = centre + np.outer(offsets, heading)
        yield _Cut(np.exp(1j * np.pi * (cosines @ aperture.positions.T)), looks)


def _grid(low: float, high: float, step: float, looks: Reals) -> tuple[Reals, Indices]:
    """Return even points from `low` to `high`, and the index of the nearest to each of `looks`."""
    points = np.linspace(low, high, int((high - low) / step) + 2)
    return points, np.abs(points - looks[:, None]).argmin(axis=1)


def _objection(aperture: Aperture, sources: Sequence[Source]) -> str | None:
    if not aperture.needs_azimuth:
        length = 6 * np.pi if aperture.azimuthal else 2
        return objection_to_size(aperture, length / sampling_step(aperture, _CURVE_SAMPLES))
    if len(sources) > 1:
        return "in a plane it takes one source only"
    return objection_to_size(aperture, np.pi / sampling_step(aperture, _PLANE_SAMPLES) ** 2)


METRIC = BuiltInMetric(
    Column("peak_sidelobe_db", "Peak sidelobe", "dB", better="lower", revision=1),
    peak_sidelobe_db,
    _objection,
)
