"""The re-weighted problem that both back ends solve."""

from typing import NamedTuple

from sparsebeam.numpy_types import Complexes, Reals


class Relaxation(NamedTuple):
    """Minimise Tr(Rxx·W) + μ·Tr(B·|W|) subject to Tr(F·Fᴴ·W) ≥ 1: equation (12).

    B starts from z·zᵀ at every μ, and becomes z·zᵀ ⊘ (|W| + ε) between solves: equation (15).
    """

    rxx: Complexes
    factor: Complexes
    """F, (N, rank), scaled to unit source power."""
    z: Reals
    epsilon: float
    solves: int
    scaled: bool
    """Re-weight from y·yᵀ, a rank-one magnitude with a largest entry of 1, in place of |W|."""
    fair: bool = False
    """Constrain each column of F by itself: equation (13)."""
