"""Covariance estimates, and the usual ways of making them robust."""

import numpy as np

from sparsebeam.errors import InputError
from sparsebeam.model.coarray import Coarray
from sparsebeam.model.signals import hermitian
from sparsebeam.numpy_types import Complexes, Indices, Reals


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


def require_every_lag(coarray: Coarray) -> None:
    if not coarray.fully_augmentable:
        raise InputError(
            "The covariance cannot be augmented from the prefixed sensors: no pair of them "
            f"measures the lags {coarray.name_holes()}. Use a hole-free prefix, such as mra."
        )


def augment(measured: Complexes, sensors: Indices, coarray: Coarray) -> Complexes:
    """The (block-)Toeplitz matrix of the whole aperture, from a covariance of some sensors.

    Entries at the same lag are averaged. The result need not be positive definite.
    """
    require_every_lag(coarray)
    sums = np.zeros(len(coarray.lags), complex)
    np.add.at(sums, coarray.lag_of_pair[np.ix_(sensors, sensors)], measured)
    sums /= coarray.counts
    return sums[coarray.lag_of_pair]


def raise_to_floor(covariance: Complexes, floor: float) -> Complexes:
    """The nearest matrix, in Frobenius norm, with no eigenvalue below the noise floor."""
    values, vectors = np.linalg.eigh(covariance)
    lift = np.maximum(floor - values, 0)
    return covariance + (vectors * lift[..., None, :]) @ hermitian(vectors)


def regularise(covariance: Complexes, positions: Reals, taper: float, loading: float) -> Complexes:
    """Taper, which spreads every arrival over a width `taper` of cos θ, then add loading·I."""
    along_axes = positions.reshape(len(positions), -1)
    window = np.sinc((along_axes[:, None] - along_axes) * taper / 2).prod(axis=-1)
    return covariance * window + loading * np.eye(len(positions))
