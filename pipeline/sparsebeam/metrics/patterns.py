"""Beampatterns of many designs at once, for plane waves on the array without its errors."""

from collections.abc import Iterator, Sequence

import numpy as np

from sparsebeam.model.geometry import Aperture
from sparsebeam.model.signals import Source
from sparsebeam.numpy_types import Complexes, Reals

_GAINS_AT_ONCE = 2**15  # they stay in the processor's cache
_MOST_STEERING_ENTRIES = 2**25


def gains(weights: Complexes, steering: Complexes) -> Reals:
    """|wᴴa|² as (designs, directions), for weights (designs, N) and steering (directions, N)."""
    # One product for each design, so that its last digits do not depend on the others.
    response = (weights.conj()[:, None] @ np.ascontiguousarray(steering.T))[:, 0]
    return response.real**2 + response.imag**2


def gains_in_batches(weights: Complexes, steering: Complexes) -> Iterator[Reals]:
    """The same, for a few designs at a time."""
    count = max(_GAINS_AT_ONCE // len(steering), 16)
    for start in range(0, len(weights), count):
        yield gains(weights[start : start + count], steering)


def source_steering(aperture: Aperture, sources: Sequence[Source]) -> Complexes:
    """(sources, N): the steering vector of each source's central direction."""
    return aperture.steering([each.doa for each in sources], [each.azimuth for each in sources])


def span(aperture: Aperture) -> float:
    """The diagonal of the box round the slots, in half wavelengths, or 1 if it is shorter."""
    return max(float(np.linalg.norm(np.ptp(aperture.positions, axis=0))), 1.0)


def sampling_step(aperture: Aperture, samples_in_a_lobe: int) -> float:
    """A step in direction cosines, or radians, that samples the narrowest usual lobe so often."""
    return 2 / span(aperture) / samples_in_a_lobe


def objection_to_size(aperture: Aperture, directions: float) -> str | None:
    if directions * aperture.size > _MOST_STEERING_ENTRIES:
        return "the array is too many wavelengths wide for its pattern to be sampled"
    return None
