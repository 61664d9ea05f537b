"""What a good researcher would write without this package, for ours to be timed against."""

import functools
import itertools

import cvxpy as cp
import numpy as np
import pyscipopt

SOLVERS = {"SCS": {"eps_abs": 1e-6, "eps_rel": 1e-6}, "CLARABEL": {"max_threads": 1}}


class CvxpyDesigner:
    """Algorithm 1 with one parametrised problem for all trials, compiled once, and warm starts."""

    def __init__(self, size, solver, /, *, mu_range, epsilon, gamma=0.0, **_):
        self.solver, self.mu_range, self.epsilon, self.gamma = solver, mu_range, epsilon, gamma
        self.w, self.upper = cp.Variable((size, size), hermitian=True), np.triu_indices(size, 1)
        self.data = [cp.Parameter((size, size)) for _ in range(4)]
        self.diagonal = cp.Parameter(size, nonneg=True)
        self.off_diagonal = cp.Parameter(len(self.upper[0]), nonneg=True)
        power, gain = (
            cp.sum(cp.multiply(real, cp.real(self.w)) + cp.multiply(imaginary, cp.imag(self.w)))
            for real, imaginary in (self.data[:2], self.data[2:])
        )
        penalty = self.diagonal @ cp.real(cp.diag(self.w))
        penalty += 2 * self.off_diagonal @ cp.abs(self.w[self.upper])
        # Solving for N²·W makes SCS both quicker and more accurate.
        self.program = cp.Problem(cp.Minimize(power + penalty), [self.w >> 0, gain >= size**2])
        assert self.program.is_dpp()

    def compile(self, problem):
        """Solve once, so that no timed design includes cvxpy's compilation."""
        self._load(problem)
        self._solve(np.ones(self.w.shape))

    def __call__(self, problem):
        self._load(problem)
        z = np.ones(len(problem.rxx))
        inverse = np.linalg.inv(problem.rxx)
        costs = np.abs(inverse @ problem.steering[:, 0]) ** 2 / inverse.diagonal().real
        z[np.argmax(costs <= costs.min() * (1 + 1e-6))] += self.gamma
        (low, high), too_many = self.mu_range, None
        for _ in range(12):
            mu, reweighting = (low + high) / 2, np.outer(z, z)
            for _ in range(6):
                lifted = self._solve(mu * reweighting)
                reweighting = np.outer(z, z) / (np.abs(lifted) + self.epsilon)
            weights = np.abs(np.linalg.eigh(lifted)[1][:, -1])
            count = (weights > 1e-3 * weights.max()).sum()
            if count < problem.n_select:
                high = mu
                continue
            low, too_many = mu, weights
            if count == problem.n_select:
                break
        return np.argsort(-(weights if too_many is None else too_many))[: problem.n_select]

    def _load(self, problem):
        rs = problem.steering @ problem.steering.conj().T
        values = problem.rxx.real, problem.rxx.imag, rs.real, rs.imag
        for parameter, value in zip(self.data, values, strict=True):
            parameter.value = value

    def _solve(self, penalty):
        self.diagonal.value, self.off_diagonal.value = penalty.diagonal(), penalty[self.upper]
        self.program.solve(self.solver, warm_start=True, **SOLVERS[self.solver])
        return self.w.value / len(penalty) ** 2


@functools.cache
def all_subsets(size, n_select):
    """Return every selection of P of N slots, in batches that fit in the CPU's cache."""
    subsets = np.array(list(itertools.combinations(range(size), n_select)))
    return np.array_split(subsets, max(len(subsets) // 500, 1))


def enumerate_with_numpy(problem):
    """Return the best selection for one point source, by a batched solve for every one."""
    best, record = -1.0, None
    for batch in all_subsets(len(problem.rxx), problem.n_select):
        a = problem.steering[batch]
        blocks = problem.rxx.take(batch[:, :, None] * len(problem.rxx) + batch[:, None, :])
        values = (a.conj() * np.linalg.solve(blocks, a)).sum(axis=(1, 2)).real
        if values.max() > best:
            best, record = values.max(), batch[values.argmax()]
    return record


def solve_with_scip(problem, seconds):
    """Return the best selection that SCIP finds in this time, and its bound on the linear SINR.

    With Rn = I + V·Vᴴ and one source a, it maximises 2·Re(aᴴw) − |Vᴴw|² − Σ t subject to
    |w_n|² ≤ t_n·z_n and Σ z = P, for binary z. Real parts are stacked over imaginary parts.
    """
    values, vectors = np.linalg.eigh(problem.rxx - problem.rs)
    v = (vectors * np.sqrt(np.maximum(values - 1, 0)))[:, values > 1 + 1e-9]
    size, power = len(v), problem.rs[0, 0].real
    a = problem.factor[:, 0] / power**0.5
    model = pyscipopt.Model()
    model.hideOutput()
    model.setParams({"limits/time": seconds, "timing/clocktype": 1})  # CPU time
    z, t = model.addMatrixVar(size, vtype="B"), model.addMatrixVar(size)
    w, leaks = model.addMatrixVar(2 * size, lb=None), model.addMatrixVar(2 * v.shape[1], lb=None)
    jamming = model.addVar()
    for leak, row in zip(leaks, np.block([[v.real, -v.imag], [v.imag, v.real]]).T, strict=True):
        model.addCons(leak == (row * w).sum())
    model.addCons((leaks * leaks).sum() <= jamming)
    for n in range(size):
        model.addCons(w[n] ** 2 + w[size + n] ** 2 <= t[n] * z[n])
    model.addCons(z.sum() == problem.n_select)
    model.setObjective(2 * (np.r_[a.real, a.imag] * w).sum() - jamming - t.sum(), "maximize")
    model.optimize()
    chosen = [n for n in range(size) if model.getVal(z[n]) > 0.5]
    return chosen, power * model.getDualbound()
