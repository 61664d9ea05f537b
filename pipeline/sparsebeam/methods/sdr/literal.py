"""The `cvxpy` back end: the semidefinite program as the paper writes it."""

import warnings
from typing import Any

import cvxpy as cp
import numpy as np

from sparsebeam.methods.sdr.relaxation import Relaxation
from sparsebeam.numpy_types import Complexes, Reals

SOLVERS: dict[str, dict[str, Any]] = {
    "CLARABEL": {"max_threads": 1},
    "SCS": {"eps_abs": 1e-7, "eps_rel": 1e-7},
}
_WHITEN_ABOVE = 1e6  # a condition number of Rxx at which Clarabel fails and SCS does not converge


class SemidefiniteProgram:
    """Equation (12) or (13), built once and solved for many penalties C = μ·B."""

    def __init__(self, relaxation: Relaxation, solver: str) -> None:
        self.relaxation = relaxation
        self.whitener = _whitener(relaxation.rxx)
        first = solver if self.whitener is None else "CLARABEL"  # whitening does not cure SCS
        self.solvers = sorted(SOLVERS, key=lambda name: name != first)
        size = len(relaxation.rxx)
        self.upper = np.triu_indices(size, 1)
        # The variable is N²·W, with entries near 1. On W itself SCS leaves the dropped sensors
        # weights near the 1e-3 threshold, which spoils many hybrid designs.
        self.variable = cp.Variable((size, size), hermitian=True)
        self.lifted: cp.Expression = self.variable
        if self.whitener is not None:
            self.lifted = self.whitener @ self.variable @ self.whitener.conj().T
        self.scale = size**2
        self.diagonal_penalty = cp.Parameter(size, nonneg=True)
        self.upper_penalty = cp.Parameter(len(self.upper[0]), nonneg=True)
        # W is Hermitian, so the upper triangle carries every modulus off the diagonal.
        objective = (
            self._trace_with(relaxation.rxx)
            + self.diagonal_penalty @ cp.real(cp.diag(self.lifted))
            + 2 * self.upper_penalty @ cp.abs(self.lifted[self.upper])
        )
        factor = relaxation.factor
        groups = np.hsplit(factor, factor.shape[1]) if relaxation.fair else [factor]
        gains = [self._trace_with(group @ group.conj().T) >= self.scale for group in groups]
        self.program = cp.Problem(cp.Minimize(objective), [self.variable >> 0, *gains])

    def magnitudes(self, mu: float) -> Reals:
        """|w| after all the re-weighted solves at this μ."""
        relaxation = self.relaxation
        start = np.outer(relaxation.z, relaxation.z)
        reweighting: Reals = start
        for _ in range(relaxation.solves):
            lifted = self.solve(mu * reweighting)
            moduli = np.abs(lifted)
            magnitudes = np.abs(np.linalg.eigh(moduli if relaxation.scaled else lifted)[1][:, -1])
            if relaxation.scaled:
                moduli = np.outer(magnitudes, magnitudes) / magnitudes.max() ** 2
            reweighting = start / (moduli + relaxation.epsilon)
        return magnitudes

    def solve(self, penalty: Reals) -> Complexes:
        """W. If the chosen solver fails, as Clarabel can on strong jammers, the other is tried."""
        self.diagonal_penalty.value = penalty.diagonal()
        self.upper_penalty.value = penalty[self.upper]
        for solver in self.solvers:
            try:
                with warnings.catch_warnings(action="ignore"):  # the status says as much
                    # A warm start is safe: this object serves one trial.
                    self.program.solve(solver=solver, warm_start=True, **SOLVERS[solver])
            except cp.SolverError:
                continue
            if self.program.status in (cp.OPTIMAL, cp.OPTIMAL_INACCURATE):
                return np.asarray(self.lifted.value) / self.scale
        raise ArithmeticError("neither Clarabel nor SCS solved the semidefinite program")

    def _trace_with(self, matrix: Complexes) -> cp.Expression:
        if self.whitener is not None:
            matrix = self.whitener.conj().T @ matrix @ self.whitener
        return cp.real(cp.sum(cp.multiply(matrix.conj(), self.variable)))


def _whitener(rxx: Complexes) -> Complexes | None:
    """T that makes Tᴴ·Rxx·T a multiple of I, if Rxx needs one. Then W = T·X·Tᴴ for a new X."""
    values, vectors = np.linalg.eigh(rxx)
    if 0 < values[0] < values[-1] / _WHITEN_ABOVE:
        return vectors * np.sqrt(values[0] / values)
    return None
