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


class SemidefiniteProgram:
    """Equation (12) or (13), built once and solved for many penalties C = μ·B."""

    def __init__(self, relaxation: Relaxation, solver: str) -> None:
        self.relaxation = relaxation
        self.solvers = sorted(SOLVERS, key=lambda name: name != solver)
        size = len(relaxation.rxx)
        self.upper = np.triu_indices(size, 1)
        # The variable is N²·W, with entries near 1. On W itself SCS leaves the dropped sensors
        # weights near the 1e-3 threshold, which spoils many hybrid designs.
        self.lifted = cp.Variable((size, size), hermitian=True)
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
        self.program = cp.Problem(cp.Minimize(objective), [self.lifted >> 0, *gains])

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
        return cp.real(cp.sum(cp.multiply(matrix.conj(), self.lifted)))
