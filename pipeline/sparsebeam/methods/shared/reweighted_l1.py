"""What SCA and ADMM share: the re-weighted l1 loop round their own solvers."""

from collections.abc import Callable

import numpy as np

from sparsebeam.methods.contract import Design, Problem, unit_power, unpenalised_prefix
from sparsebeam.methods.shared.bisection import Bisection, bisect_penalty
from sparsebeam.methods.shared.tally import Tally
from sparsebeam.model.sinr import optimum_weights
from sparsebeam.numpy_types import Complexes, Reals


def full_array_weights(problem: Problem) -> Complexes:
    """Return the optimum weights on all N slots, with unit gain, from which both methods start."""
    return optimum_weights(problem.rxx, unit_power(problem.factor), np.arange(len(problem.rxx)))


def l1_objective(covariance: Complexes, penalties: Reals, w: Complexes) -> float:
    """Return what each solve minimises: wᴴ·R·w + Σ t_n·|w_n|."""
    return float(np.vdot(w, covariance @ w).real + penalties @ np.abs(w))


def reweighted_l1(
    problem: Problem,
    solve: Callable[[Reals], Reals],
    mu_range: tuple[float, float],
    tally: Tally,
    *,
    epsilon: float,
    solves: int,
    steps: int,
) -> Design:
    """Bisect μ geometrically until the re-weighted solves at one μ leave P sensors.

    `solve(t)` returns |w| under the penalty Σ t_n·|w_n|. At each μ the first solve has t = μ·z,
    and the others t = μ·z/(|w|/max|w| + ε), where z is 0 at prefixed sensors and 1 elsewhere.
    """
    z = unpenalised_prefix(problem)

    def magnitudes_at(mu: float) -> Reals:
        magnitudes = solve(mu * z)
        for _ in range(solves - 1):
            magnitudes = solve(mu * z / (magnitudes / (magnitudes.max() or 1.0) + epsilon))
        return magnitudes

    bisection = Bisection(min(mu_range), max(mu_range), steps, geometric=True)
    return bisect_penalty(problem, magnitudes_at, bisection, tally)
