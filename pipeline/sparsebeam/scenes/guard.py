"""The guard: the zone round each source that random jammers keep out of."""

from collections.abc import Sequence

import numpy as np

from sparsebeam.model.geometry import Aperture
from sparsebeam.model.signals import Source
from sparsebeam.numpy_types import Mask, Reals
from sparsebeam.scenes.arrival_settings import JammerSettings


def inside_guard(
    doa: Reals, azimuth: Reals, guard: float, aperture: Aperture, sources: Sequence[Source]
) -> Mask:
    """Return whether each direction is less than `guard` degrees, in space, from some source."""
    wanted = np.array([aperture.unit_vectors(source.doa, source.azimuth) for source in sources])
    return (aperture.unit_vectors(doa, azimuth) @ wanted.T).max(axis=-1) > np.cos(np.radians(guard))


def share_outside_guard(
    jammers: JammerSettings, aperture: Aperture, sources: Sequence[Source]
) -> float:
    """Return the share of random jammers that would fall outside the guard, counted on a grid."""
    counts = (150, 150) if aperture.needs_azimuth else (4000, 1)
    axes = (
        low + (high - low) * (np.arange(count) + 0.5) / count
        for (low, high), count in zip((jammers.doa, jammers.azimuth), counts, strict=True)
    )
    doa, azimuth = np.meshgrid(*axes)
    return 1 - inside_guard(doa, azimuth, jammers.guard, aperture, sources).mean()
