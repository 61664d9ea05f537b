"""Signatures for arrivals that are only roughly plane waves, as with multipath.

The data fix the span of the d signatures: B = Y·Z, where Y·Yᴴ is the covariance less its noise.
Since arrivals are uncorrelated, Z is unitary to within 1/√T. The likeliest such Z is sought, given
that each signature is its anchor, a plane wave, plus white error of a size of its own. That prior
is the angular Gaussian density (bᴴ·(I − pull·â·âᴴ)·b)^(−M), for an anchor â of unit norm.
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
"""Of a signature's power: what ordinary errors of calibration amount to."""
_LOOK_ERROR = np.radians(1)  # the deviation of a presumed direction, at broadside
_ROUNDS = 6
_STEPS = 6  # between one search for the anchors and the next


class Unmixed(NamedTuple):
    signatures: Complexes
    """B (M, d), in the sample's units. The wanted ones come first."""
    anchors: Complexes
    """(N, d)."""
    directions: Reals
    """(d, D): the peak of each signature's beam scan."""
    leaks: Reals
    """(d,): the expected power of the others that passes for each arrival, over its own."""
    mixing: Complexes
    """Z (d, d)."""
    log_mass: float
    """The log of Z's likelihood times the volume that it may lie in, but for a constant."""


def unmix(
    sample: Sample,
    manifold: Manifold,
    presumed: Complexes,
    *,
    tilt: float,
    lone: PresumedSource | None,
) -> Unmixed:
    """`presumed` (N, K) are the anchors of the wanted arrivals, with K ≤ d.

    The search starts from signatures (Y·Yᴴ)^(½ − tilt)·a. At a tilt of −½ it tends to end on the
    strongest arrival near each anchor a. At ½ it starts from a's projection, however weak that is.
    During the search, the anchor of a `lone` point source moves by its likeliest look error.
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
    """The anchor (M,) near the source that best suits a signature (M, 1), and its log prior."""
    axis = np.linspace(-0.5, 0.5, 17) * manifold.beamwidth
    offsets = np.array(list(itertools.product(axis, repeat=manifold.dimensions)))
    looks = (source.pattern * manifold.waves(source.direction + offsets))[manifold.sensors]
    priors = log_density(likeness(signature, looks)[0], len(looks))
    priors -= energy(offsets.T / _LOOK_ERROR) / 2
    return looks[:, priors.argmax()], float(priors.max())


def log_density(alike: Reals, size: int) -> Reals:
    """(1 − c)^(1−M)/c: the angular Gaussian at a likeness c, averaged over every scale of error."""
    return (1 - size) * np.log(1 - alike + LEAST_ERROR) - np.log(np.maximum(alike, 1 / size))


def _newton_step(
    signal: Complexes, mixing: Complexes, anchors: Complexes, wanted: int, snapshots: float
) -> tuple[Complexes, Reals, float]:
    """Δ for B ← B·(I + Δ), each arrival's leak, and the log of the volume that Δ may lie in.

    Each pair of arrivals is taken on its own. It costs h_jk·|Δ_jk|² + 2·Re(g_jk*·Δ_jk), the same
    with j and k swapped, and T·|Δ_jk + Δ_kj* − E_jk|², where I + E is the covariance of the unmixed
    waveforms.
    """
    signatures = signal @ mixing
    size, count = signatures.shape
    energies, along = energy(signatures), hermitian(signatures) @ anchors
    alike = np.clip(np.abs(along.diagonal()) ** 2 / energies, 1e-3, 1)
    roughness = (1 - alike + LEAST_ERROR) / (alike * max(size - 1, 1))
    roughness[wanted:] /= alike[wanted:]  # the best of many plane waves flatters a jammer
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
