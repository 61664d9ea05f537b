"""Successive convex approximation, rebuilt from the outline of Hamza and Amin, arXiv 1910.10280."""

import numpy as np

from sparsebeam.methods.contract import Design, Problem, unit_power
from sparsebeam.methods.declaration import Count, Positive, Range, built_in
from sparsebeam.methods.shared.repair import on_usable_slots
from sparsebeam.methods.shared.reweighted_l1 import full_array_weights, l1_objective, reweighted_l1
from sparsebeam.methods.shared.tally import Tally
from sparsebeam.numpy_types import Complexes, Reals

_OPTIMAL, _INACCURATE = 0, 10  # ECOS's exit flags


@built_in(
    "SCA",
    revision=2,
    origin="reconstruction after Hamza and Amin, arXiv 1910.10280",
    imports=("ecos",),
)
@on_usable_slots
def sca(
    problem: Problem,
    *,
    mu_range: Range = (1e-4, 100.0),
    epsilon: Positive = 0.1,
    solves: Count = 6,
    steps: Count = 12,
    record_objective: bool = False,
) -> Design:
    """Re-weighted l1 with the gain constraint linearised at the last w, by cone programs.

    With Rs at unit power and w₀ the answer of the last solve, each solve is

        minimise    wᴴ·Rxx·w + Σ t_n·|w_n|
        subject to  2·Re(w₀ᴴ·Rs·w) − w₀ᴴ·Rs·w₀ ≥ 1.

    t is 0 at the prefix. Elsewhere it is μ in the first solve at each μ, and then
    μ/(|w₀|/max|w₀| + ε). μ is bisected until P sensors are left. An iteration is a solve, and it
    has converged if ECOS or Clarabel calls its answer accurate.

    Args:
        mu_range:         The ends of the geometric bisection of μ, in units of the noise power.
        epsilon:          ε, which limits the penalty on a weight near zero.
        solves:           The number of re-weighted solves at each μ.
        steps:            The most bisection steps.
        record_objective: Also report the objective after each solve.
    """
    tally, start = Tally(record_objective), full_array_weights(problem)
    program = ConeProgram(problem.rxx, unit_power(problem.factor), start, tally)
    return reweighted_l1(
        problem, program.step, mu_range, tally, epsilon=epsilon, solves=solves, steps=steps
    )


class ConeProgram:
    """One solve of `sca` as a second-order cone program, which remembers its last answer w₀.

    It goes to ECOS directly, since cvxpy's bookkeeping would take longer than the solve. The
    variables are Re w, Im w, a bound on each |w_n|, and a bound q on wᴴ·R·w. As ECOS wants it,
    `offsets` − `rows`·variables must lie in the cones.
    """

    def __init__(
        self, covariance: Complexes, factor: Complexes, start: Complexes, tally: Tally
    ) -> None:
        self.covariance, self.factor, self.weights = covariance, factor, start
        self.tally = tally
        size = self.size = len(covariance)
        slots = np.arange(size)
        root = np.linalg.cholesky(covariance).conj().T
        # Rows: the gain; a cone (bound, Re w_n, Im w_n) for each n; then (q + 1, q − 1, 2·root·w).
        self.rows = np.zeros((5 * size + 3, 3 * size + 1))
        for place, first_column in enumerate((2 * size, 0, size), start=1):
            self.rows[3 * slots + place, first_column + slots] = -1
        last_cone = 3 * size + 1
        self.rows[last_cone : last_cone + 2, -1] = -1
        self.rows[last_cone + 2 :, : 2 * size] = -2 * np.block(
            [[root.real, -root.imag], [root.imag, root.real]]
        )
        self.offsets = np.zeros(len(self.rows))
        self.offsets[last_cone : last_cone + 2] = 1, -1
        self.cones = [3] * size + [2 * size + 2]

    def step(self, penalties: Reals) -> Reals:
        """Solve under the penalties t, keep the answer as the next w₀, and return its moduli."""
        size = self.size
        gradient = self.factor @ (self.factor.conj().T @ self.weights)
        self.rows[0, : 2 * size] = -2 * np.concatenate([gradient.real, gradient.imag])
        self.offsets[0] = -1 - np.vdot(self.weights, gradient).real
        x, accurate = self._solve_with_ecos(self.rows, penalties)
        if not accurate:
            # The last cone compares q with 1, which loses digits if q is far from 1. So try again
            # in units of the last output power.
            unit = np.vdot(self.weights, self.covariance @ self.weights).real
            rows = self.rows.copy()
            rows[-2 * size :] /= np.sqrt(unit)
            for solve in (self._solve_with_ecos, self._solve_with_clarabel):
                better, accurate = solve(rows, penalties / unit)
                x = x if better is None else better
                if accurate:
                    break
        if x is None:
            raise ArithmeticError("neither ECOS nor Clarabel solved the cone program")
        w = self.weights = x[:size] + 1j * x[size : 2 * size]
        self.tally.count(l1_objective(self.covariance, penalties, w), converged=accurate)
        return np.abs(w)

    def _solve_with_ecos(self, rows: Reals, penalties: Reals) -> tuple[Reals | None, bool]:
        """Return the variables, or None if ECOS failed, and whether it calls them accurate."""
        import ecos
        from scipy.sparse import csc_matrix

        cones = {"l": 1, "q": self.cones}
        answer = ecos.solve(_costs(penalties), csc_matrix(rows), self.offsets, cones, verbose=False)
        flag = answer["info"]["exitFlag"]
        return answer["x"] if flag in (_OPTIMAL, _INACCURATE) else None, flag == _OPTIMAL

    def _solve_with_clarabel(self, rows: Reals, penalties: Reals) -> tuple[Reals | None, bool]:
        """Return what `_solve_with_ecos` does. Clarabel is slower, but bears stronger jammers."""
        import clarabel
        from scipy.sparse import csc_matrix

        settings = clarabel.DefaultSettings()
        settings.verbose, settings.max_threads = False, 1
        cones = [clarabel.NonnegativeConeT(1), *map(clarabel.SecondOrderConeT, self.cones)]
        program = _costs(penalties), csc_matrix(rows), self.offsets, cones
        no_quadratic = csc_matrix((rows.shape[1],) * 2)
        answer = clarabel.DefaultSolver(no_quadratic, *program, settings).solve()
        status = str(answer.status)
        return np.array(answer.x) if status.endswith("Solved") else None, status == "Solved"


def _costs(penalties: Reals) -> Reals:
    """Return each variable's cost. A bound on |w_n| that cost nothing could grow without limit."""
    return np.concatenate([np.zeros(2 * len(penalties)), np.maximum(penalties, 1e-7), [1.0]])
