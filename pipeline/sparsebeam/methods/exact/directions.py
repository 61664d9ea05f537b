"""Several sources as one source of unknown direction.

The SINR is λmax(M), with M = Fᴴ·R[S,S]⁻¹·F. If the unit vector u is within an angle δ of M's
principal eigenvector, then λmax(M) ≤ uᴴMu / cos²δ, and uᴴMu is the SINR of one source with
signature F·u. So cells that cover all directions turn a bound for one source into one for many.

The number of cells grows exponentially with the rank. So they cover only the four strongest
modes of the sources, and the next eigenvalue is added to the bound.
"""

from typing import NamedTuple, Self

import numpy as np

from sparsebeam.numpy_types import Complexes, Mask, Reals

_MOST_MODES = 4  # with more, too few cells can be afforded to gain by them


class Modes(NamedTuple):
    """The sources' strongest modes G, with F·Fᴴ ⪯ G·Gᴴ + rest·R.

    So every selection's SINR is at most `rest` above the SINR that it has for G.
    """

    factor: Complexes
    """G, (N, K)."""
    sinrs: Reals
    """(K,): each mode's SINR on the full array. Gᴴ·R⁻¹·G is the diagonal matrix of these."""
    rest: float

    @classmethod
    def of(cls, covariance: Complexes, factor: Complexes, negligible: float) -> Self:
        """Return the strongest modes of F. Those whose SINR is `negligible` go into `rest`."""
        whitened = np.linalg.solve(np.linalg.cholesky(covariance), factor)
        _, sizes, rotation = np.linalg.svd(whitened, full_matrices=False)
        sinrs = np.append(sizes**2, 0.0)
        rest = sinrs[np.count_nonzero(sinrs[:_MOST_MODES] > negligible)]
        kept = sinrs[sinrs > rest]
        modes = factor @ rotation[: len(kept)].conj().T
        return cls(modes * np.sqrt(1 - rest / kept), kept - rest, float(rest))


class Cells(NamedTuple):
    """Boxes of vectors, as (cells, 2K) with real and imaginary parts side by side.

    A direction is represented by the vector whose entry of largest modulus is 1.
    """

    centres: Reals
    half_widths: Reals

    @classmethod
    def covering(cls, rank: int) -> Self:
        """Return cells that cover all directions: one for each place that the 1 can take."""
        return cls(np.eye(rank, dtype=complex).view(float), np.repeat(1 - np.eye(rank), 2, axis=1))

    def directions(self) -> Complexes:
        """Return the centres as complex unit vectors, (cells, K)."""
        return (self.centres / np.linalg.norm(self.centres, axis=1, keepdims=True)).view(complex)

    def alignments(self) -> Reals:
        """Return a lower bound on cos²δ, for the angle δ between a cell's centre and its points."""
        return 1 - (self.half_widths**2).sum(axis=1) / (self.centres**2).sum(axis=1)

    def halved(self, sides: Reals) -> "Cells":
        """Cut each cell across its widest axis; return its lower (side −1) or upper (1) half.

        A cell whose side is 0 is returned whole.
        """
        widest = np.arange(self.centres.shape[1]) == self.half_widths.argmax(axis=1)[:, None]
        shifts = widest * self.half_widths * sides[:, None] / 2
        return Cells(self.centres + shifts, self.half_widths - np.abs(shifts))

    def may_reach(self, level: float, sinrs: Reals) -> Mask:
        """Return whether each cell may hold an eigenvector u whose eigenvalue λ is above `level`.

        The matrix is any M ⪯ diag(sinrs). An eigenpair has λ·u·uᴴ/|u|² ⪯ M, and so
        Σ |u_k|²·(1 − λ/sinrs_k) ≥ 0.
        """
        least = _powers(np.maximum(np.abs(self.centres) - self.half_widths, 0))
        most = np.minimum(_powers(np.abs(self.centres) + self.half_widths), 1)
        margins = 1 - level / sinrs
        return (least.max(axis=1) <= 1) & (np.where(margins > 0, most, least) @ margins >= 0)


def _powers(parts: Reals) -> Reals:
    """Return the squared moduli of numbers whose real and imaginary parts lie side by side."""
    return parts[:, ::2] ** 2 + parts[:, 1::2] ** 2
