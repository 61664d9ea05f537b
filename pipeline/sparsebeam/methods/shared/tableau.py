"""The SINR of every selection one step away from the current one, without a solve for each."""

from typing import Self

import numpy as np

from sparsebeam.methods.shared.ties import tie_at
from sparsebeam.model.sinr import largest_eigenvalue
from sparsebeam.numpy_types import Complexes, Indices, Mask, Reals

_WELL_CONDITIONED = 1e5


def inverse_of(covariance: Complexes) -> Complexes:
    """Return R⁻¹, accurately enough for sensors to be deleted from it by rank-one updates.

    LU is quicker than Cholesky, but each of its columns inverts a slightly different R. Deletions
    magnify that mismatch by the square of the condition number, so LU serves only if that is small.
    """
    inverse = np.linalg.inv(covariance)
    if abs(inverse.diagonal() @ covariance.diagonal()) < _WELL_CONDITIONED:
        return inverse
    whitener = np.linalg.inv(np.linalg.cholesky(covariance))
    return whitener.conj().T @ whitener


class Tableau:
    """The matrix [[R, F], [Fᴴ, 0]], with the sweep operator applied at each selected sensor.

    The sweep operator at k is a step of Gauss-Jordan elimination that keeps the matrix Hermitian.
    After it has been applied at each sensor of S, the bottom right corner is −F[S]ᴴ·R[S,S]⁻¹·F[S],
    and the largest eigenvalue of minus that is the SINR. Sweeping at a sensor again takes it out,
    so one rank-one update serves both to add and to remove.
    """

    def __init__(self, table: Complexes, selected: Mask) -> None:
        self.table = table
        self.selected = selected
        self.size = len(selected)

    @classmethod
    def empty(cls, covariance: Complexes, factor: Complexes) -> Self:
        """Return the tableau with no sensor selected."""
        corner = np.zeros((factor.shape[1],) * 2)
        return cls(_bordered(covariance, factor, corner), np.zeros(len(factor), bool))

    @classmethod
    def full(cls, covariance: Complexes, factor: Complexes) -> Self:
        """Return the tableau with every sensor selected."""
        # From one Cholesky factor all four blocks belong to the same R; see `inverse_of`.
        whitener = np.linalg.inv(np.linalg.cholesky(covariance))
        back, whitened = whitener.conj().T, whitener @ factor
        table = _bordered(-back @ whitener, back @ whitened, -whitened.conj().T @ whitened)
        return cls(table, np.ones(len(factor), bool))

    def tie(self, rxx: Complexes) -> float:
        """Return the relative difference at which SINRs tie. Every sensor must be selected."""
        return tie_at(float(abs(self.table.diagonal()[: self.size] @ rxx.diagonal())) / self.size)

    def value(self) -> float:
        """Return the SINR of the current selection."""
        return float(largest_eigenvalue(-self.table[self.size :, self.size :]))

    def toggle(self, sensor: int) -> None:
        """Add the sensor to the selection, or remove it if it is there."""
        pivot = self.table[sensor, sensor].real
        column = self.table[:, sensor] / pivot
        self.table -= np.outer(column * pivot, column.conj())
        self.table[:, sensor], self.table[sensor] = column, column.conj()
        self.table[sensor, sensor] = -1 / pivot
        self.selected[sensor] ^= True

    def after_toggling(self, sensors: Indices) -> Reals:
        """Return the SINR after adding or removing each of these sensors alone."""
        rows, pivots = self.table[sensors, self.size :], self.table[sensors, sensors].real
        return largest_eigenvalue(_gain(rows, pivots) - self.table[self.size :, self.size :])

    def after_swapping(self, leaving: Indices, entering: Indices) -> Reals:
        """Return the SINR after each exchange, with a row for each sensor that leaves."""
        rows, pivots = self.table[: self.size, self.size :], self.table.diagonal().real
        coupling = self.table[entering][:, leaving].T
        ratio = coupling / pivots[leaving, None]
        new_rows = rows[entering] - ratio[..., None] * rows[leaving, None]
        new_pivots = pivots[entering] - (ratio * coupling.conj()).real
        gains = _gain(rows[leaving], pivots[leaving])[:, None] + _gain(new_rows, new_pivots)
        return largest_eigenvalue(gains - self.table[self.size :, self.size :])


def _gain(rows: Complexes, pivots: Reals) -> Complexes:
    """Return what toggling each sensor adds to Fᴴ·R⁻¹·F, given its row of the border and pivot."""
    return rows.conj()[..., :, None] * (rows / pivots[..., None])[..., None, :]


def _bordered(block: Complexes, border: Complexes, corner: np.ndarray) -> Complexes:
    """Return the matrix [[block, border], [borderᴴ, corner]]."""
    size = len(block)
    table = np.empty((size + len(corner),) * 2, complex)
    table[:size, :size], table[:size, size:] = block, border
    table[size:, :size], table[size:, size:] = border.conj().T, corner
    return table
