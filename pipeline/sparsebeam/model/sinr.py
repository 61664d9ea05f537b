"""Output SINR and optimum weights, for one scene or for a stack of them.

`factor` is F, (..., N, rank), with Rs = F·Fᴴ. `chosen` is a selection S, as (..., P) indices.
Covariances are (..., N, N), and SINRs are linear.
"""

import numpy as np

from sparsebeam.model.signals import hermitian
from sparsebeam.numpy_types import Complexes, Indices, Reals


def selection_sinr(rn: Complexes, factor: Complexes, chosen: Indices) -> Reals:
    """Return the SINR of each selection under its optimum weights: λmax(Rn[S,S]⁻¹·Rs[S,S])."""
    rows = _rows(factor, chosen)
    return largest_eigenvalue(hermitian(rows) @ np.linalg.solve(_restricted(rn, chosen), rows))


def optimum_weights(covariance: Complexes, factor: Complexes, chosen: Indices) -> Complexes:
    """Return the principal eigenvector of R[S,S]⁻¹·Rs[S,S], as (..., N) with zeros off S.

    R may be Rn or Rxx. The weights are scaled so that wᴴ·Rs·w = tr(Rs)/N, so for one plane wave
    they are the MVDR weights, with wᴴa = 1. A selection that hears no source gets equal weights.
    """
    rows = _rows(factor, chosen)
    whitened = np.linalg.solve(_restricted(covariance, chosen), rows)
    principal = np.linalg.eigh(hermitian(rows) @ whitened)[1][..., -1:]
    partial = whitened @ principal
    response = np.linalg.norm(hermitian(rows) @ partial, axis=-2, keepdims=True)
    size, hears_nothing = factor.shape[-2], response == 0
    partial, response = partial + hears_nothing, response + hears_nothing
    partial *= np.linalg.norm(factor, axis=(-2, -1), keepdims=True) / np.sqrt(size) / response
    weights = np.zeros((*chosen.shape[:-1], size), complex)
    np.put_along_axis(weights, chosen, partial[..., 0], axis=-1)
    return weights


def weights_sinr(rn: Complexes, factor: Complexes, weights: Complexes) -> Reals:
    """Return the SINR of the weights w, (..., N): wᴴ·Rs·w / wᴴ·Rn·w."""
    signal = (np.abs(weights.conj()[..., None, :] @ factor) ** 2).sum((-2, -1))
    return signal / (weights.conj() * (rn @ weights[..., None])[..., 0]).sum(-1).real


def largest_eigenvalue(grams: Complexes) -> Reals:
    """Return the largest eigenvalue of each Hermitian matrix in a stack."""
    return grams[..., 0, 0].real if grams.shape[-1] == 1 else np.linalg.eigvalsh(grams)[..., -1]


def _rows(factor: Complexes, chosen: Indices) -> Complexes:
    """Return F[S], the factor's rows at the selected slots."""
    return factor[chosen] if factor.ndim == 2 else factor[np.arange(len(factor))[:, None], chosen]


def _restricted(covariance: Complexes, chosen: Indices) -> Complexes:
    """Return R[S,S], by one flat look-up: several times quicker than by row and column."""
    size = covariance.shape[-1]
    starts = np.arange(0, covariance.size, size * size).reshape(*covariance.shape[:-2], 1)
    return covariance.take((starts + chosen * size)[..., :, None] + chosen[..., None, :])
