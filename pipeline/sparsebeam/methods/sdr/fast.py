"""The `fast` back end: solve for w itself, taking the relaxation to be rank one.

For one point source: minimise wᴴ·Rxx·w + |w|ᵀ·C·|w| − 2·Re(aᴴw), then scale to |aᴴw| = 1.
For more, an outer loop replaces a by Rs·w.
"""

import numpy as np

from sparsebeam.methods.contract import Design, Problem
from sparsebeam.methods.declaration import Range
from sparsebeam.methods.sdr.real_form_kernel import is_centro_symmetric, real_form, rough_start
from sparsebeam.methods.sdr.relaxation import Relaxation
from sparsebeam.methods.sdr.reweighting_kernel import bisect
from sparsebeam.methods.shared.repair import repaired
from sparsebeam.methods.shared.tally import MOST_VALUES, Tally
from sparsebeam.methods.shared.ties import strongest
from sparsebeam.numpy_types import Indices, Reals

_SOURCE_SHARE = 0.98


def rank_one_design(
    problem: Problem, relaxation: Relaxation, mu_range: Range, tally: Tally, steps: int
) -> Design:
    """As `bisect_penalty` gives it, but with the whole search compiled."""
    chosen, magnitudes, mu, taken = search(
        relaxation, mu_range, tally, steps=steps, fixed=problem.fixed, n_select=problem.n_select
    )
    design = Design(
        chosen if len(chosen) else strongest(problem, magnitudes),
        rounded=not len(chosen),
        metrics=tally.metrics(),
        diagnostics={"mu": mu, "steps": taken},
    )
    return repaired(problem, design, magnitudes)


def search(
    relaxation: Relaxation,
    mu_range: Range,
    tally: Tally,
    *,
    steps: int,
    fixed: Indices,
    n_select: int,
) -> tuple[Indices, Reals, float, int]:
    """Pose the relaxation in real pairs, and return `bisect`'s sensors, |w|, μ and steps."""
    rxx, factor, z = relaxation.rxx, relaxation.factor, relaxation.z
    q, rows, z, pair_of = real_form(rxx, factor, z, is_centro_symmetric(rxx, factor, z))
    if factor.shape[1] == 1:
        shift, start = 0.0, rough_start(q, rows)
    else:
        shift, start = _for_several_sources(q, rows)
        q = q - shift * rows.T @ rows
    objective = np.empty(MOST_VALUES if tally.record_objective else 1)
    chosen, magnitudes, mu, taken, tally.iterations, tally.unconverged = bisect(
        q,
        rows,
        z,
        start,
        pair_of,
        fixed=fixed,
        n_select=n_select,
        low=min(mu_range),
        high=max(mu_range),
        steps=steps,
        epsilon=relaxation.epsilon,
        solves=relaxation.solves,
        scaled=relaxation.scaled,
        objective=objective,
    )
    if tally.record_objective:
        tally.objective = (objective[: tally.iterations] + shift).tolist()
    return chosen, magnitudes, mu, taken


def _for_several_sources(q: Reals, rows: Reals) -> tuple[float, Reals]:
    """How much of Rs to take out of Q to speed the outer loop, and the unpenalised answer."""
    whitened = np.linalg.solve(q, rows.T)
    values, vectors = np.linalg.eigh(rows @ whitened)
    # The constraint fixes wᴴ·Rs·w, so taking Rs out of Rxx leaves the minimiser alone.
    # It spreads the eigenvalues, whose ratio sets the speed of the outer loop.
    return _SOURCE_SHARE / values[-1], whitened @ vectors[:, -1]
