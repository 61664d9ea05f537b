"""A reconstruction of the paper's baseline, IEEE Xplore document 8313065.

The paper says only that it knows the jammers and linearises its objective again and again. Here
the selection is relaxed to 0 ≤ z ≤ 1 with Σz = P. Step k maximises the linearised SINR inside a
box of half-width radius/(k + 1) round z.
"""

import numpy as np

from sparsebeam.methods.contract import Problem, unit_power, unpenalised_prefix
from sparsebeam.methods.declaration import (
    Backend,
    Count,
    Positive,
    built_in,
    needs_one_point_source,
)
from sparsebeam.methods.shared.ties import strongest
from sparsebeam.methods.slp.kernel import ascend, best_rounding
from sparsebeam.numpy_types import Complexes, Indices, Reals

ORIGIN = "reconstruction of the paper's baseline [8313065]"


@built_in(
    "Baseline (SLP)", revision=1, origin=ORIGIN, knows="jammers", objection=needs_one_point_source
)
def slp(
    problem: Problem, *, steps: Count = 60, radius: Positive = 0.5, backend: Backend = "fast"
) -> Indices:
    """Successive linear programming on a fractional selection; keep the P largest."""
    return strongest(problem, _fractional_selection(problem, steps, radius, backend))


@built_in(
    "SLP, randomized", revision=1, origin=ORIGIN, knows="jammers", objection=needs_one_point_source
)
def slp_randomized(
    problem: Problem,
    *,
    roundings: Count = 100,
    steps: Count = 60,
    radius: Positive = 0.5,
    backend: Backend = "fast",
) -> Indices:
    """As slp, but keep the best of many Gaussian roundings of variance sqrt(z·(1 − z))."""
    z = _fractional_selection(problem, steps, radius, backend)
    deviation = np.maximum(z * (1 - z), 0) ** 0.25
    scores = z + deviation * problem.rng.standard_normal((roundings, len(z)))
    scores[:, problem.fixed] = 1e9
    v = _scaled_jammers(problem)
    rn = v @ v.conj().T + np.eye(len(z))
    return best_rounding(rn, problem.factor.ravel(), scores, problem.n_select)


def _fractional_selection(problem: Problem, steps: int, radius: float, backend: Backend) -> Reals:
    size, n_fixed = len(problem.rxx), len(problem.fixed)
    floor = 1 - unpenalised_prefix(problem)
    z = np.maximum(floor, (problem.n_select - n_fixed) / max(size - n_fixed, 1))
    v, a = _scaled_jammers(problem), unit_power(problem.factor).ravel()
    if backend == "fast":
        return ascend(v, a, z, floor, steps, radius)
    from sparsebeam.methods.slp.literal import ascend_with_ecos

    return ascend_with_ecos(v, a, z, floor, steps, radius)


def _scaled_jammers(problem: Problem) -> Complexes:
    """V with Rn = I + V·Vᴴ."""
    assert problem.jammers is not None
    return np.ascontiguousarray(problem.jammers.steering * np.sqrt(problem.jammers.powers))
