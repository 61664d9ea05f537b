"""What a receiver measures in a finite time."""

import numpy as np

from sparsebeam.model.signals import hermitian
from sparsebeam.numpy_types import Complexes


def draw_sample_covariance(rxx: Complexes, snapshots: int, rng: np.random.Generator) -> Complexes:
    """The sample covariance of T complex Gaussian snapshots, at a cost that is free of T.

    Bartlett's decomposition: T·R̂ = L·A·Aᴴ·Lᴴ with Rxx = L·Lᴴ and A lower triangular, of unit
    Gaussians below a diagonal with A_kk² ~ Gamma(T − k).
    """
    rank = min(len(rxx), snapshots)
    gaussians = rng.standard_normal((len(rxx), 2 * rank)).view(complex) * np.sqrt(0.5)
    triangle = np.tril(gaussians, -1)
    np.fill_diagonal(triangle, np.sqrt(rng.gamma(snapshots - np.arange(rank))))
    root = np.linalg.cholesky(rxx) @ triangle
    return root @ hermitian(root) / snapshots
