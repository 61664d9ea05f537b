"""Finding an echo, which is a jammer with a source's own waveform.

Weights from such data cancel the source with its echo. A source a and its echo e make one
signature, a + γ·e. So neither a nor e lies in the signal subspace, but their *stray* parts, which
lie outside it, are parallel.
"""

from typing import NamedTuple

import numpy as np

from sparsebeam.estimators.fit.manifold import Manifold, at_unit_power, energy, likeness
from sparsebeam.estimators.fit.sample import Sample
from sparsebeam.model.signals import hermitian
from sparsebeam.numpy_types import Complexes

_APART = 0.25  # two waves with a likeness below this are not in one beam
_PARALLEL = 0.8  # two stray parts with a likeness above this are parallel
_NEARLY_ALL = 0.95  # miswired channels account for this share of a stray part


class Echo(NamedTuple):
    direction: tuple[float, ...]
    """The angles in degrees that it comes from, as for an Arrival."""
    power: float
    """The echo's power over that of the source, |γ|²."""
    decorrelation: Complexes
    """A matrix (M, M) that, added to the data's covariance, decorrelates source and echo."""


def strongest_echo(sample: Sample, manifold: Manifold, steering: Complexes) -> Echo | None:
    """Return the strongest echo of any source in `steering` (N, sources), or None.

    To find one takes three more sensors than arrivals, and as many snapshots as sensors and
    arrivals together.
    """
    size = len(manifold.sensors)
    if not 0 < sample.rank <= size - 3 or sample.snapshots < size + sample.rank:
        return None
    sources = [a[:, None] for a in steering[manifold.sensors].T if a.any()]
    echoes = [_echo_of(sample, manifold, source) for source in sources]
    return max(filter(None, echoes), key=lambda echo: echo.power, default=None)


def _echo_of(sample: Sample, manifold: Manifold, source: Complexes) -> Echo | None:
    """Return the echo of one source (M, 1), or None if its stray part has a likelier cause."""
    size, basis = len(source), sample.subspace
    source = at_unit_power(source)
    outside = np.eye(size) - basis @ hermitian(basis)
    stray = outside @ source
    if energy(stray)[0] < 0.02 * size:  # errors of calibration alone leave as much
        return None
    if _from_miswired_channels(stray, outside, size - sample.rank):
        return None
    widened = np.hstack([basis, stray / np.linalg.norm(stray)])
    directions = manifold.nearest(widened, sample.rank + 2)
    waves = manifold.measured_waves(directions)
    parallel = likeness(stray, outside @ waves)[0] * (likeness(source, waves)[0] < _APART)
    best = parallel.argmax()
    # The chance that one of the beams looks so parallel by accident.
    beams = (2 / manifold.beamwidth) ** manifold.dimensions
    chance = beams * max(1 - parallel[best], 0) ** (size - sample.rank - 1.5)
    if parallel[best] < _PARALLEL or chance > 0.002:
        return None
    wave = waves[:, [best]]
    ratio = -energy(stray)[0] / np.vdot(stray, wave)
    both = source + ratio * wave
    # Two waves on either side of a jammer can mimic it, but then their sum is one plane wave.
    single = manifold.measured_waves(manifold.nearest(both / np.linalg.norm(both), 1))
    unexplained = energy(outside @ both)[0] / energy(both)[0]
    if 1 - likeness(both, single)[0, 0] < 4 * unexplained:
        return None
    power = 1 / (np.abs(hermitian(basis) @ both)[:, 0] ** 2 / sample.signal_values).sum()
    if power * energy(stray)[0] < 10 * sample.noise * (size / sample.snapshots) ** 0.5:
        return None  # were the two uncorrelated, their second eigenvalue could hide in the noise
    opposed = source - ratio * wave
    decorrelation = sample.scale * power * opposed @ hermitian(opposed)
    return Echo(manifold.degrees(directions[best]), float(abs(ratio) ** 2), decorrelation)


def _from_miswired_channels(stray: Complexes, outside: Complexes, dimensions: int) -> bool:
    """Return whether the stray part comes from one channel, or from two, as when they are swapped.

    Then every arrival strays alike, and each jammer would pass for an echo. `outside` projects onto
    the noise subspace. Two channels are tried only if that has too many `dimensions` for them to
    span it by chance.
    """
    rest = stray
    for _ in range(2 if dimensions >= 6 else 1):
        shares = np.abs(hermitian(outside) @ rest)[:, 0] ** 2 / (energy(outside) + 1e-9)
        channel = outside[:, [shares.argmax()]]
        projector = channel @ hermitian(channel) / energy(channel)
        rest, outside = rest - projector @ rest, outside - projector @ outside
    return bool(energy(rest)[0] < (1 - _NEARLY_ALL) * energy(stray)[0])
