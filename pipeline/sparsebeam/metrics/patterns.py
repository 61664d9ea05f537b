"""Beampatterns of many designs at once, for plane waves on the array without its errors."""

from collections.abc import Iterator, Sequence

import numpy as np

from sparsebeam.model.geometry import Aperture
from sparsebeam.model.signals import Source
from sparsebeam.numpy_types import Complexes, Reals

_GAINS_AT_ONCE = 2**15  # few enough to stay in the processor's cache
_MOST_STEERING_ENTRIES = 2**25


def gains(weights: Complexes, steering: Complexes) -> Reals:
    """Return |wᴴa|², (designs, directions), for weights (designs, N), steering (directions, N)."""
    # One product for each design, so that its last digits do not depend on the others.
    response = (weights.conj()[:, None] @ np.ascontiguousarray(steering.T))[:, 0]
    return response.real**2 + response.imag**2


def gains_in_batches(weights: Complexes, steering: Complexes) -> Iterator[Reals]:
    """Yield the rows of `gains` for a few designs at a time."""
    count = max(_GAINS_AT_ONCE // len(steering), 16)
    for start in range(0, len(weights), count):
        yield gains(weights[start : start + count], steering)


def source_steering(aperture: Aperture, sources: Sequence[Source]) -> Complexes:
    """Return the steering vector of each source's central direction, (sources, N)."""
    return aperture.steering([each.doa for each in sources], [each.azimuth for each in sources])


def span(aperture: Aperture) -> float:
    """Return the diagonal of the box round the slots in half wavelengths, but at least 1."""
    return max(float(np.linalg.norm(np.ptp(aperture.positions, axis=0))), 1.0)


def sampling_step(aperture: Aperture, samples_in_a_lobe: int) -> float:
    """Return the step, in direction cosines or radians, that puts this many samples in a lobe.

    A lobe is taken to be 2/span wide, as the sidelobes of the full array are.
    """
    return 2 / span(aperture) / samples_in_a_lobe


def objection_to_size(aperture: Aperture, directions: float) -> str | None:
    """Return why a pattern of this many directions is too large to sample, or None if it is not."""
    if directions * aperture.size > _MOST_STEERING_ENTRIES:
        return "the array is too many wavelengths wide for its pattern to be sampled"
    return None
