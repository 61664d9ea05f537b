"""Finding the signatures of arrivals that are only roughly plane waves, as with multipath.

The data fix the span of the d signatures: B = Y·Z, where Y·Yᴴ is the covariance less its noise.
Since arrivals are uncorrelated, Z is unitary to within 1/√T. The likeliest such Z is sought, given
that each signature is a plane wave, called its *anchor*, plus white error of a size of its own. For
an anchor â of unit norm, that prior is the angular Gaussian density

    (bᴴ·(I − pull·â·âᴴ)·b)^(−M)

where `pull` runs from 0, for a signature of any shape, to 1, for an exact plane wave.
"""

import itertools
from typing import NamedTuple

import numpy as np

from sparsebeam.estimators.fit.manifold import Manifold, energy, likeness
from sparsebeam.estimators.fit.sample import Sample
from sparsebeam.estimators.fit.sources import PresumedSource
from sparsebeam.model.signals import hermitian
from sparsebeam.numpy_types import Complexes, Reals

LEAST_ERROR = 0.02
"""The share of a signature's power that ordinary errors of calibration amount to."""
_LOOK_ERROR = np.radians(1)  # the standard deviation of a presumed direction, at broadside
_ROUNDS = 6  # searches for the anchors
_STEPS = 6  # Newton steps between one search for the anchors and the next


class Unmixed(NamedTuple):
    """The d signatures that one search found, and how well the data determine them."""

    signatures: Complexes
    """The signatures B (M, d), in the sample's units. The wanted ones come first."""
    anchors: Complexes
    """Each signature's anchor at all the slots, (N, d)."""
    directions: Reals
    """The direction (d, D) at which each signature's beam scan peaks."""
    leaks: Reals
    """The expected power (d,) that leaks from the others into each arrival, over its own."""
    mixing: Complexes
    """The matrix Z, (d, d)."""
    log_mass: float
    """The log of Z's likelihood times the volume that Z may lie in, up to a constant."""


def unmix(
    sample: Sample,
    manifold: Manifold,
    presumed: Complexes,
    *,
    tilt: float,
    lone: PresumedSource | None,
) -> Unmixed:
    """Return the likeliest signatures of the d arrivals in the sample's signal subspace.

    Args:
        presumed:  The anchors a of the wanted arrivals, (N, K) with K ≤ d.
        tilt:      The search starts from the signatures (Y·Yᴴ)^(½ − tilt)·a. At −½ it tends to end
                   on the strongest arrival near each anchor. At ½ it starts from the anchor's
                   projection onto the subspace, however weak that is.
        lone:      The only source, if it is a point source. During the search, its anchor then
                   moves by its likeliest look error.
    """
    basis, excess, wanted = sample.subspace, sample.signal_values, presumed.shape[1]
    signal = basis * np.sqrt(excess)
    left, _, right = np.linalg.svd(hermitian(basis / excess**tilt) @ presumed[manifold.sensors])
    mixing = np.hstack([left[:, :wanted] @ right, left[:, wanted:]])
    for _ in range(_ROUNDS):
        directions = manifold.nearest_to_each(signal @ mixing)
        anchors = manifold.waves(directions)
        anchors[:, :wanted] = presumed
        units = anchors[manifold.sensors]
        if lone:
            units[:, 0], _ = likeliest_look(manifold, lone, signal @ mixing[:, :1])
        units /= np.sqrt(energy(units))
        for _ in range(_STEPS):
            step, leaks, volume = _newton_step(signal, mixing, units, wanted, sample.snapshots)
            mixing = mixing + mixing @ step * (0.7 / max(1, 2 * np.linalg.norm(step, 2)))
    squares = np.linalg.svd(mixing, compute_uv=False) ** 2
    cost = float(sample.snapshots * (np.log(squares) + 1 / squares).sum())
    return Unmixed(signal @ mixing, anchors, directions, leaks, mixing, volume - cost)


def likeliest_look(
    manifold: Manifold, source: PresumedSource, signature: Complexes
) -> tuple[Complexes, float]:
    """Return the anchor (M,) near the source that best suits `signature` (M, 1), and its log prior.

    The prior weighs the likeness of the two against the look error that the anchor implies.
    """
    axis = np.linspace(-0.5, 0.5, 17) * manifold.beamwidth
    offsets = np.array(list(itertools.product(axis, repeat=manifold.dimensions)))
    looks = (source.pattern * manifold.waves(source.direction + offsets))[manifold.sensors]
    priors = log_density(likeness(signature, looks)[0], len(looks))
    priors -= energy(offsets.T / _LOOK_ERROR) / 2
    return looks[:, priors.argmax()], float(priors.max())


def log_density(alike: Reals, size: int) -> Reals:
    """Return the log prior of a signature of `size` sensors whose likeness to its anchor is c.

    The angular Gaussian density, averaged over every scale of error, is (1 − c)^(1−M)/c.
    """
    return (1 - size) * np.log(1 - alike + LEAST_ERROR) - np.log(np.maximum(alike, 1 / size))


def _newton_step(
    signal: Complexes, mixing: Complexes, anchors: Complexes, wanted: int, snapshots: float
) -> tuple[Complexes, Reals, float]:
    """Return Δ for the step B ← B·(I + Δ), each arrival's leak, and the log of Δ's likely volume.

    Each pair of arrivals j, k is taken on its own. Its cost is h_jk·|Δ_jk|² + 2·Re(g_jk*·Δ_jk),
    plus the same with j and k swapped, plus T·|Δ_jk + Δ_kj* − E_jk|², where I + E is the covariance
    of the unmixed waveforms.
    """
    signatures = signal @ mixing
    size, count = signatures.shape
    energies, along = energy(signatures), hermitian(signatures) @ anchors
    alike = np.clip(np.abs(along.diagonal()) ** 2 / energies, 1e-3, 1)
    roughness = (1 - alike + LEAST_ERROR) / (alike * max(size - 1, 1))
    # A jammer's anchor is the best of many plane waves, so its likeness is overstated.
    roughness[wanted:] /= alike[wanted:]
    pull = 1 - np.minimum(roughness, 1)
    weight = size / (energies * (1 - pull * alike))
    h = weight * (energies[:, None] - pull * np.abs(along) ** 2)
    g = weight * (hermitian(signatures) @ signatures - pull * along * along.diagonal().conj())
    excess = np.linalg.inv(hermitian(mixing) @ mixing) - np.eye(count)
    force = snapshots * excess - g
    determinant = h * h.T + snapshots * (h + h.T)
    step = ((h.T + snapshots) * force - snapshots * hermitian(force)) / determinant
    np.fill_diagonal(step, excess.diagonal() / 2)
    variances = (h.T + snapshots) / determinant
    volume = -np.triu(np.log(determinant), 1).sum()
    return step, variances.sum(1) - variances.diagonal(), float(volume)
