"""Fair-gain beamforming, equation (13): every source passes with a gain of at least 1."""

import numpy as np

from sparsebeam.errors import InputError
from sparsebeam.methods.contract import Design, Problem, unpenalised_prefix
from sparsebeam.methods.declaration import Backend, Count, Positive, Range, built_in
from sparsebeam.methods.sdr.algorithm import RELIABLE_TO, SCALED, SOLVES, STEPS, Solver, tilted
from sparsebeam.methods.sdr.real_form_kernel import real_form
from sparsebeam.methods.sdr.relaxation import Relaxation
from sparsebeam.methods.sdr.single_solve_kernel import solve_penalised
from sparsebeam.methods.shared.bisection import Bisection, bisect_penalty
from sparsebeam.methods.shared.repair import on_usable_slots
from sparsebeam.methods.shared.tally import Tally
from sparsebeam.numpy_types import Complexes, Reals

_TOLERANCE = 1e-3  # on the gains, which are about 1
_MAX_ROUNDS = 10_000  # one source needs under ten, and six can need thousands
_DESCENT_PASSES = 20
_PHASE_DRAWS = 16  # random candidates for the gains' phases, before each solve


def _objection_to_unheard_sources(problem: Problem) -> str | None:
    """Return an objection if a selection can miss every sensor that hears some source."""
    deaf = problem.steering == 0
    missed = deaf[problem.fixed].all(axis=0) & (deaf.sum(axis=0) >= problem.n_select)
    if not missed.any():
        return None
    return (
        f"some selections do not hear source {missed.argmax()} at all, and no weights then give "
        "it a gain of 1. Put a sensor that hears it in fixed, or use nfsdr"
    )


@built_in(
    "Fair gain",
    revision=2,
    origin="Hamza and Amin, equation (13)",
    reliable_to=RELIABLE_TO,
    objection=_objection_to_unheard_sources,
)
@on_usable_slots
def fair_gain(
    problem: Problem,
    *,
    mu_range: Range = SCALED.mu_range,
    epsilon: Positive = SCALED.epsilon,
    solves: Count = SOLVES,
    steps: Count = STEPS,
    randomisations: Count = 200,
    backend: Backend = "fast",
    solver: Solver = "SCS",
    record_objective: bool = False,
) -> Design:
    """Algorithm 1 with a gain constraint for each source. Returns weights that meet them all.

    With a_k the steering vector of source k, each solve is

        minimise    Tr(Rxx·W) + μ·Tr(B·|W|)
        subject to  a_kᴴ·W·a_k ≥ 1 for every k, and W ⪰ 0,

    under the scaled re-weighting of `algorithm_1`. `fair_weights` then gives the selected sensors
    their weights, so compare this method with others by `weights_sinr_db`.

    `randomisations` is the number of Gaussian candidates for those weights. The other parameters
    are those of `algorithm_1`.
    """
    z = tilted(unpenalised_prefix(problem))
    relaxation = Relaxation(
        rxx=problem.rxx,
        factor=problem.steering,
        z=z,
        epsilon=epsilon,
        solves=solves,
        scaled=True,
        fair=True,
    )
    tally = Tally(record_objective)
    if backend == "fast":
        magnitudes_at = FairSolver(relaxation, problem.rng, tally).magnitudes
    else:
        from sparsebeam.methods.sdr.cvxpy_backend import SemidefiniteProgram

        magnitudes_at = SemidefiniteProgram(relaxation, solver, tally).magnitudes
    bisection = Bisection(min(mu_range), max(mu_range), steps, geometric=True)
    design = bisect_penalty(problem, magnitudes_at, bisection, tally)
    chosen, weights = np.asarray(design.selection), np.zeros(len(z), complex)
    if not problem.steering[chosen].any(axis=0).all():  # only the first trial is checked beforehand
        raise InputError(f"Fair gain is refused: {_objection_to_unheard_sources(problem)}.")
    weights[chosen] = fair_weights(
        problem.rxx[np.ix_(chosen, chosen)], problem.steering[chosen], problem.rng, randomisations
    )
    design.weights = weights
    return design


def fair_weights(
    covariance: Complexes, a: Complexes, rng: np.random.Generator, randomisations: int
) -> Complexes:
    """Return weights that seek the least wᴴ·R·w with |a_kᴴw| ≥ 1 for every column of `a`.

    Given the gains g = Aᴴw, the least output power is gᴴ·(AᴴR⁻¹A)⁻¹·g, so the semidefinite
    relaxation is only K × K. It is solved in the form G·Gᴴ. Gaussian draws with that covariance are
    each refined, and scaled until their weakest gain is 1, and the best is kept.
    """
    count = a.shape[1]
    whitened = np.linalg.solve(covariance, a)
    gram = a.conj().T @ whitened
    # Sources may coincide, or outnumber the sensors.
    cost = np.linalg.inv(gram + 1e-9 * gram.trace().real * np.eye(count))
    relaxed = _descend(cost, np.eye(count, dtype=complex)[:, None, :])[:, 0]
    noise = rng.standard_normal((count, 2 * randomisations)).view(complex)
    candidates = whitened @ cost @ _descend(cost, (relaxed @ noise)[..., None])[..., 0]
    candidates /= np.abs(a.conj().T @ candidates).min(axis=0)
    powers = (candidates.conj() * (covariance @ candidates)).sum(axis=0).real
    return candidates[:, powers.argmin()].copy()


def _descend(cost: Complexes, gains: Complexes) -> Complexes:
    """Lower Tr(Gᴴ·cost·G) by coordinate descent, keeping each row of G at least 1 long.

    `gains` is (K, starts, rank), and holds one G for each start. It is changed, and returned.
    """
    for _ in range(_DESCENT_PASSES):
        for k in range(len(cost)):
            pull = (cost[k] / cost[k, k] @ gains.reshape(len(cost), -1)).reshape(gains[k].shape)
            free = gains[k] * (1 + 1e-9) - pull  # with no coupling, a row keeps its direction
            gains[k] = free / np.minimum(np.linalg.norm(free, axis=-1, keepdims=True), 1)
    return gains


class FairSolver:
    """Fair gain's `fast` back end: the rank-one solver, inside an augmented Lagrangian.

    A solve has converged if the rank-one solver did in every round, and the gains are met and
    steady to within `_TOLERANCE`.
    """

    def __init__(self, relaxation: Relaxation, rng: np.random.Generator, tally: Tally) -> None:
        self.relaxation, self.rng, self.tally = relaxation, rng, tally
        self.q, self.rows, _, _ = real_form(relaxation.rxx, relaxation.factor, relaxation.z, False)

    def magnitudes(self, mu: float) -> Reals:
        """Return |w| after all the re-weighted solves at this μ."""
        relaxation = self.relaxation
        penalty = initial = mu * np.outer(relaxation.z, relaxation.z)
        y = np.ones(len(penalty))
        for _ in range(relaxation.solves):
            # A local search cannot turn the gains' phases far, so they are chosen afresh, on the
            # quadratic that touches the penalty at the last |w|.
            loading = np.diag(penalty @ y / (y + 1e-6 * y.max()))
            w = fair_weights(relaxation.rxx + loading, relaxation.factor, self.rng, _PHASE_DRAWS)
            converged = self.solve(penalty, w.view(float))
            y = np.abs(w)
            power = np.vdot(w, relaxation.rxx @ w).real
            self.tally.count(float(power + y @ penalty @ y), converged=converged)
            penalty = initial / (np.outer(y, y) / y.max() ** 2 + relaxation.epsilon)
        return y

    def solve(self, penalty: Reals, x: Reals) -> bool:
        """Move x, the real pairs of w, to a local minimum, and return whether it got there."""
        lengths = np.abs(x.view(complex))
        # The multipliers sum to the objective, and the stiffness has to exceed each of them.
        stiffness = 2 * (x @ self.q @ x + lengths @ penalty @ lengths)
        q = self.q + stiffness * self.rows.T @ self.rows
        gains = (self.rows @ x).view(complex)
        dual, target = np.zeros_like(gains), gains
        for _ in range(_MAX_ROUNDS):
            previous, target = target, (gains + dual) / np.minimum(np.abs(gains + dual), 1)
            linear_term = stiffness * (target - dual).view(float) @ self.rows
            if not solve_penalised(q, penalty, linear_term, x):
                return False
            gains = (self.rows @ x).view(complex)
            dual += gains - target
            # The primal residual, and the dual one.
            if np.abs(gains - target).max() + np.abs(target - previous).max() < _TOLERANCE:
                return True
        return False
