"""The `fast` back end: solve for w itself, taking the relaxation's W to be w·wᴴ.

For one point source, with C = μ·B, it minimises

    wᴴ·Rxx·w + |w|ᵀ·C·|w| − 2·Re(aᴴw)

and then scales w to |aᴴw| = 1. For several sources or a spread one, an outer loop replaces a by
Rs·w. The true W is not always of rank one, so the answer can differ from the cvxpy back end's:
seldom for one point source, and often for several.
"""

import numpy as np

from sparsebeam.methods.contract import Design, Problem
from sparsebeam.methods.sdr.real_form_kernel import is_centro_symmetric, real_form, rough_start
from sparsebeam.methods.sdr.relaxation import Relaxation
from sparsebeam.methods.sdr.reweighting_kernel import RealProblem, bisect
from sparsebeam.methods.shared.bisection import Bisection
from sparsebeam.methods.shared.repair import repaired
from sparsebeam.methods.shared.tally import Tally
from sparsebeam.methods.shared.ties import strongest
from sparsebeam.metrics.columns import MOST_STEPS
from sparsebeam.numpy_types import Indices, Reals

_SOURCE_SHARE = 0.98  # of the most of Rs that can be taken from Rxx and leave it definite


def rank_one_design(
    problem: Problem, relaxation: Relaxation, bisection: Bisection, tally: Tally
) -> Design:
    """Return the design that `bisect_penalty` would, but with the whole search compiled."""
    real, shift = real_problem(relaxation, problem.fixed, problem.n_select)
    reweighting = relaxation.epsilon, relaxation.solves, relaxation.scaled
    objective = np.empty(MOST_STEPS if tally.record_objective else 1)
    chosen, magnitudes, mu, taken, (tally.iterations, tally.unconverged) = bisect(
        tuple(real), tuple(bisection), reweighting, objective
    )
    if tally.record_objective:
        tally.objective = (objective[: tally.iterations] + shift).tolist()
    rounded = not len(chosen)
    design = Design(
        strongest(problem, magnitudes) if rounded else chosen,
        rounded=rounded,
        metrics=tally.metrics(),
        diagnostics={"mu": mu, "steps": taken},
    )
    return repaired(problem, design, magnitudes)


def real_problem(
    relaxation: Relaxation, fixed: Indices, n_select: int
) -> tuple[RealProblem, float]:
    """Return the relaxation in real pairs, and the constant that this takes off its objective."""
    rxx, factor, z = relaxation.rxx, relaxation.factor, relaxation.z
    q, rows, z, pair_of = real_form(rxx, factor, z, is_centro_symmetric(rxx, factor, z))
    if factor.shape[1] == 1:
        shift, start = 0.0, rough_start(q, rows)
    else:
        shift, start = _shift_and_start(q, rows)
        q = q - shift * rows.T @ rows
    return RealProblem(q, rows, z, start, pair_of, fixed, n_select), shift


def _shift_and_start(q: Reals, rows: Reals) -> tuple[float, Reals]:
    """For several sources, return the multiple of Rs to take out of Q, and the unpenalised x."""
    whitened = np.linalg.solve(q, rows.T)
    values, vectors = np.linalg.eigh(rows @ whitened)
    # The constraint fixes wᴴ·Rs·w, so taking Rs out of Rxx leaves the minimiser alone.
    # It spreads the eigenvalues, whose ratio sets the speed of the outer loop.
    return _SOURCE_SHARE / values[-1], whitened @ vectors[:, -1]
