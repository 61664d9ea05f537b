"""The re-weighted problem that both back ends solve."""

from typing import NamedTuple

from sparsebeam.numpy_types import Complexes, Reals


class Relaxation(NamedTuple):
    """Minimise Tr(Rxx·W) + μ·Tr(B·|W|) with Tr(F·Fᴴ·W) ≥ 1 and W ⪰ 0: the paper's equation (12).

    B starts from z·zᵀ at every μ, and becomes z·zᵀ ⊘ (|W| + ε) between solves: equation (15).

    Attributes:
        rxx:     (N, N) The data's covariance.
        factor:  (N, rank) F, scaled to unit source power; or, if `fair`, the steering vectors.
        z:       (N,) Each slot's weight in the penalty, which is 0 at prefixed sensors.
        epsilon: ε, which limits the penalty on an entry of W near zero.
        solves:  The number of solves at each μ.
        scaled:  Whether to re-weight from y·yᵀ in place of |W|, where y is |w|, or the principal
                 eigenvector of |W|, scaled to a largest entry of 1.
        fair:    Whether to constrain the gain of each column of F by itself: equation (13).
    """

    rxx: Complexes
    factor: Complexes
    z: Reals
    epsilon: float
    solves: int
    scaled: bool
    fair: bool = False
