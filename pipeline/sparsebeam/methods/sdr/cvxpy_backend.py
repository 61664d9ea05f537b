"""The `cvxpy` back end: the semidefinite program as the paper writes it."""

import warnings
from typing import Any

import cvxpy as cp
import numpy as np

from sparsebeam.methods.sdr.relaxation import Relaxation
from sparsebeam.methods.shared.tally import Tally
from sparsebeam.numpy_types import Complexes, Reals

SOLVERS: dict[str, dict[str, Any]] = {
    "CLARABEL": {"max_threads": 1, "tol_gap_abs": 1e-7, "tol_gap_rel": 1e-7, "tol_feas": 1e-7},
    # SCS usually needs a few hundred iterations. Past this limit another attempt is quicker.
    "SCS": {"eps_abs": 1e-7, "eps_rel": 1e-7, "max_iters": 10_000},
}
_WHITEN_ABOVE = 1e6  # a condition number of Rxx at which both solvers fail on the plain program


class SemidefiniteProgram:
    """A relaxation, solved under one penalty C = μ·B after another.

    If the chosen solver fails, or calls its answer inaccurate, the program is whitened and given to
    Clarabel and then to SCS. An ill-conditioned Rxx is whitened from the start. A solve has
    converged if one of the solvers calls its answer accurate.
    """

    def __init__(self, relaxation: Relaxation, solver: str, tally: Tally) -> None:
        self.relaxation, self.tally = relaxation, tally
        self.programs: dict[bool, _CvxpyProgram] = {}
        # Each attempt is a solver, and whether to whiten. The whitened program is dense and
        # slower, and does more for Clarabel than for SCS.
        self.attempts = [("CLARABEL", True), ("SCS", True)]
        if np.linalg.cond(relaxation.rxx) < _WHITEN_ABOVE:
            self.attempts.insert(0, (solver, False))

    def magnitudes(self, mu: float) -> Reals:
        """Return |w|, from the principal eigenvector, after the re-weighted solves at this μ."""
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
        """Return the W that is best under this penalty, and count the solve."""
        lifted, accurate = self._try_solvers(penalty)
        power = np.vdot(self.relaxation.rxx, lifted).real
        self.tally.count(float(power + np.vdot(penalty, np.abs(lifted))), converged=accurate)
        return lifted

    def _try_solvers(self, penalty: Reals) -> tuple[Complexes, bool]:
        """Return (W, True) from the first accurate solver, or else (the best W, False)."""
        inaccurate = {}
        for solver, whitened in self.attempts:
            if whitened not in self.programs:
                self.programs[whitened] = _CvxpyProgram(self.relaxation, whitened)
            program = self.programs[whitened]
            status = program.solve(penalty, solver)
            if status == cp.OPTIMAL:
                return program.answer(), True
            if status == cp.OPTIMAL_INACCURATE:
                inaccurate[solver] = program.answer()
            # Keep only the whitened attempts: the plain one would be as slow to fail next time.
            self.attempts = self.attempts[-2:]
        if not inaccurate:
            raise ArithmeticError("neither Clarabel nor SCS solved the semidefinite program")
        # Clarabel's inaccurate answers meet looser tolerances, and SCS's need meet none.
        return inaccurate["CLARABEL" if "CLARABEL" in inaccurate else "SCS"], False


class _CvxpyProgram:
    """The program in cvxpy, built once. If it is whitened, its variable is X, with W = T·X·Tᴴ."""

    def __init__(self, relaxation: Relaxation, whitened: bool) -> None:
        self.whitener = _whitener(relaxation.rxx) if whitened else None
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

    def solve(self, penalty: Reals, solver: str) -> str:
        """Solve under this penalty, and return cvxpy's status."""
        self.diagonal_penalty.value = penalty.diagonal()
        self.upper_penalty.value = penalty[self.upper]
        try:
            with warnings.catch_warnings(action="ignore"):  # the status says as much
                # A warm start is safe: this object serves one trial.
                self.program.solve(solver=solver, warm_start=True, **SOLVERS[solver])
        except cp.SolverError:
            return cp.SOLVER_ERROR
        return self.program.status

    def answer(self) -> Complexes:
        """Return the W of the last solve."""
        return np.asarray(self.lifted.value) / self.scale

    def _trace_with(self, matrix: Complexes) -> cp.Expression:
        """Return Tr(matrix·N²·W) as an expression in the variable."""
        if self.whitener is not None:
            matrix = self.whitener.conj().T @ matrix @ self.whitener
        return cp.real(cp.sum(cp.multiply(matrix.conj(), self.variable)))


def _whitener(rxx: Complexes) -> Complexes | None:
    """Return the T that makes Tᴴ·Rxx·T a multiple of I, or None if Rxx is singular."""
    values, vectors = np.linalg.eigh(rxx)
    return vectors * np.sqrt(values[0] / values) if values[0] > 0 else None
