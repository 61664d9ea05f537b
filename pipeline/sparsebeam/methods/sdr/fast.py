"""The `fast` back end: solve for w itself, taking the relaxation to be rank one.

For one point source: minimise wᴴ·Rxx·w + |w|ᵀ·C·|w| − 2·Re(aᴴw), then scale to |aᴴw| = 1.
For more, an outer loop replaces a by Rs·w.
"""

import numpy as np

from sparsebeam.methods.sdr.relaxation import Relaxation
from sparsebeam.methods.sdr.reweighting_kernel import is_centro_symmetric, real_form, reweighted
from sparsebeam.numpy_types import Reals

_SOURCE_SHARE = 0.98


class RankOneSolver:
    """Serves one design: each μ starts from the answer at the last."""

    def __init__(self, relaxation: Relaxation) -> None:
        self.relaxation = relaxation
        rxx, factor, z = relaxation.rxx, relaxation.factor, relaxation.z
        mirrored = is_centro_symmetric(rxx, factor @ factor.conj().T, z)
        self.q, self.rows, self.z, self.pair_of = real_form(rxx, factor, z, mirrored)
        self.starts = np.zeros((relaxation.solves, len(self.q)))
        if factor.shape[1] == 1:
            self.starts[0] = max(self.rows, key=lambda row: row @ row) / self.q.trace()
            return
        whitened = np.linalg.solve(self.q, self.rows.T)
        values, vectors = np.linalg.eigh(self.rows @ whitened)
        self.starts[0] = whitened @ vectors[:, -1]
        # The constraint fixes wᴴ·Rs·w, so taking Rs out of Rxx leaves the minimiser alone.
        # It spreads the eigenvalues, whose ratio sets the speed of the outer loop.
        self.q -= _SOURCE_SHARE / values[-1] * self.rows.T @ self.rows

    def magnitudes(self, mu: float) -> Reals:
        """|w| after all the re-weighted solves at this μ."""
        epsilon, scaled = self.relaxation.epsilon, self.relaxation.scaled
        return reweighted(self.q, self.rows, self.z, self.starts, mu, epsilon, scaled)[self.pair_of]
