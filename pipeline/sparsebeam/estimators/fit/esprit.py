"""Gains and directions in closed form by ESPRIT, on an evenly spaced line that may have gaps.

A step along such a line multiplies each wave by one number. So, once the gains are divided out, the
signal subspace U has the same span at the first and at the second sensors of all neighbouring
pairs: U₂ = U₁·Ψ, and the eigenvalues of Ψ are those numbers.
"""

import numpy as np

from sparsebeam.estimators.fit.manifold import Manifold
from sparsebeam.estimators.fit.model import USUAL_VARIANCE
from sparsebeam.estimators.fit.sample import Sample
from sparsebeam.model.signals import hermitian
from sparsebeam.numpy_types import Complexes, Indices, Reals


def esprit(sample: Sample, manifold: Manifold) -> tuple[Reals, Complexes] | None:
    """Return directions (rank, 1) and log gains (M,), or None if ESPRIT does not apply here."""
    if manifold.positions.shape[1] > 1 or not sample.rank:
        return None
    along = manifold.positions[manifold.sensors, 0]
    order = np.argsort(along)
    gaps = np.diff(along[order])
    step = gaps.min()
    if step <= 0 or np.abs(gaps / step - (gaps / step).round()).max() > 1e-6:
        return None
    first, second = order[:-1][gaps < 1.5 * step], order[1:][gaps < 1.5 * step]
    if len(first) < max(sample.rank, len(along) / 2):
        return None
    signal = sample.subspace * np.sqrt(sample.values[: sample.rank])
    # The variance of an entry of `signal`, over that of a log gain.
    penalty = 2 * sample.noise / sample.snapshots / USUAL_VARIANCE
    log_gains = np.zeros(len(along), complex)
    for _ in range(2):
        log_gains += _log_gains(signal / np.exp(log_gains)[:, None], first, second, penalty)
    signal = signal / np.exp(log_gains)[:, None]
    rotation = np.linalg.lstsq(signal[first], signal[second])[0]
    return np.angle(np.linalg.eigvals(rotation))[:, None] / (np.pi * step), log_gains


def _log_gains(signal: Complexes, first: Indices, second: Indices, penalty: float) -> Complexes:
    """Return the log gains x that best restore the shift invariance, to first order.

    They minimise ‖P⊥·diag(1 − x₂ + x₁)·U₂‖² + penalty·‖x‖², where P⊥ projects off the span of U₁.
    """
    basis = np.linalg.qr(signal[first])[0]
    outside = np.eye(len(first)) - basis @ hermitian(basis)
    form = outside * (signal[second].conj() @ signal[second].T)
    identity = np.eye(len(signal))
    differences = identity[second] - identity[first]
    differences -= differences.mean(0)  # a common ratio would only scale Ψ
    weighted = differences.T @ form
    ridge = penalty + 1e-9 * form.trace().real
    solved = np.linalg.solve(weighted @ differences + ridge * identity, weighted.sum(1))
    return (solved / np.maximum(np.abs(solved), 1)).astype(complex)
