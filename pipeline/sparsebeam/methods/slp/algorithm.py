"""A reconstruction of the paper's baseline, IEEE Xplore document 8313065.

The paper says only that it knows the jammers and linearises its objective again and again. Here
the selection is relaxed to 0 ≤ z ≤ 1 with Σz = P. Step k maximises the linearised SINR inside a
box of half-width radius/(k + 1) round z.
"""

from sparsebeam.methods.contract import Problem, unit_power
from sparsebeam.methods.declaration import (
    Backend,
    Count,
    Positive,
    built_in,
    needs_one_point_source,
)
from sparsebeam.methods.slp.kernel import ascend, starting_point
from sparsebeam.methods.slp.rounding_kernel import best_rounding, scattered
from sparsebeam.methods.slp.strongest_kernel import keep_strongest
from sparsebeam.numpy_types import Complexes, Indices, Reals

ORIGIN = "reconstruction of the paper's baseline [8313065]"


@built_in(
    "Baseline (SLP)", revision=1, origin=ORIGIN, knows="jammers", objection=needs_one_point_source
)
def slp(
    problem: Problem, *, steps: Count = 60, radius: Positive = 0.5, backend: Backend = "fast"
) -> Indices:
    """Successive linear programming on a fractional selection; keep the P largest."""
    _, z = _fractional_selection(problem, steps, radius, backend)
    return keep_strongest(z, problem.fixed, problem.n_select)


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
    v, z = _fractional_selection(problem, steps, radius, backend)
    scores = scattered(z, problem.rng.standard_normal((roundings, len(z))), problem.fixed)
    return best_rounding(v, problem.factor.ravel(), scores, problem.n_select)


def _fractional_selection(
    problem: Problem, steps: int, radius: float, backend: Backend
) -> tuple[Complexes, Reals]:
    """V, with Rn = I + V·Vᴴ, and the last z."""
    assert problem.jammers is not None
    v, z, floor = starting_point(*problem.jammers, problem.fixed, problem.n_select)
    if backend == "fast":
        return v, ascend(v, problem.factor.ravel(), z, floor, steps, radius)
    from sparsebeam.methods.slp.literal import ascend_with_ecos

    return v, ascend_with_ecos(v, unit_power(problem.factor).ravel(), z, floor, steps, radius)
