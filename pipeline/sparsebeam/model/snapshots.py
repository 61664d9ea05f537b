"""The sample covariance that a receiver measures from a finite number of snapshots."""

import numpy as np

from sparsebeam.model.signals import hermitian
from sparsebeam.numpy_types import Complexes


def draw_sample_covariance(rxx: Complexes, snapshots: int, rng: np.random.Generator) -> Complexes:
    """Draw the sample covariance of T complex Gaussian snapshots, at a cost that T does not raise.

    By Bartlett's decomposition, T·R̂ = L·A·Aᴴ·Lᴴ with Rxx = L·Lᴴ. A is lower triangular, with unit
    complex Gaussians below its diagonal and A_kk² ~ Gamma(T − k), counting k from 0.
    """
    rank = min(len(rxx), snapshots)
    gaussians = rng.standard_normal((len(rxx), 2 * rank)).view(complex) * np.sqrt(0.5)
    triangle = np.tril(gaussians, -1)
    np.fill_diagonal(triangle, np.sqrt(rng.gamma(snapshots - np.arange(rank))))
    root = np.linalg.cholesky(rxx) @ triangle
    return root @ hermitian(root) / snapshots
