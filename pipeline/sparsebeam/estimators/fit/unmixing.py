"""Signatures for arrivals that are only roughly plane waves, as with multipath.

The data fix the span of the d signatures: B = Y·Z, where Y·Yᴴ is the covariance less its noise.
Since arrivals are uncorrelated, Z is unitary to within 1/√T. The likeliest such Z is sought, given
that each signature is its anchor, a plane wave, plus white error of a size of its own. That prior
is the angular Gaussian density (bᴴ·(I − pull·â·âᴴ)·b)^(−M), for an anchor â of unit norm.
"""

from typing import NamedTuple

import numpy as np

from sparsebeam.estimators.fit.manifold import Manifold, energy
from sparsebeam.estimators.fit.sample import Sample
from sparsebeam.model.signals import hermitian
from sparsebeam.numpy_types import Complexes, Reals

_LEAST_ERROR = 0.02  # of a signature's power: what ordinary errors of calibration amount to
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


def unmix(sample: Sample, manifold: Manifold, presumed: Complexes) -> Unmixed:
    """`presumed` (N, K) are the anchors of the wanted arrivals, with K ≤ d."""
    basis, wanted = sample.vectors[:, : sample.rank], presumed.shape[1]
    excess = np.maximum(sample.values[: sample.rank] - sample.noise, sample.least_noise)
    signal = basis * np.sqrt(excess)
    left, _, right = np.linalg.svd(hermitian(basis) @ presumed[manifold.sensors])
    mixing = np.hstack([left[:, :wanted] @ right, left[:, wanted:]])
    for _ in range(_ROUNDS):
        directions = np.vstack(
            [manifold.nearest(b[:, None] / np.linalg.norm(b), 1) for b in (signal @ mixing).T]
        )
        anchors = manifold.waves(directions)
        anchors[:, :wanted] = presumed
        units = anchors[manifold.sensors] / np.sqrt(energy(anchors[manifold.sensors]))
        for _ in range(_STEPS):
            step, leaks = _newton_step(signal, mixing, units, wanted, sample.snapshots)
            mixing = mixing + mixing @ step * (0.7 / max(1, 2 * np.linalg.norm(step, 2)))
    return Unmixed(signal @ mixing, anchors, directions, leaks)


def _newton_step(
    signal: Complexes, mixing: Complexes, anchors: Complexes, wanted: int, snapshots: float
) -> tuple[Complexes, Reals]:
    """Δ for B ← B·(I + Δ), and each arrival's leak, taking each pair of arrivals on its own.

    A pair costs h_jk·|Δ_jk|² + 2·Re(g_jk*·Δ_jk), the same with j and k swapped, and
    T·|Δ_jk + Δ_kj* − E_jk|², where I + E is the covariance of the unmixed waveforms.
    """
    signatures = signal @ mixing
    size, count = signatures.shape
    energies, along = energy(signatures), hermitian(signatures) @ anchors
    alike = np.clip(np.abs(along.diagonal()) ** 2 / energies, 1e-3, 1)
    roughness = (1 - alike + _LEAST_ERROR) / (alike * max(size - 1, 1))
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
    return step, variances.sum(1) - variances.diagonal()
