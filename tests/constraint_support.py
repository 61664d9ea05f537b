"""Random rules, and a plain reading of them that shares no code with the package's."""

import itertools

import numpy as np

from sparsebeam.model.constraints import Constraints
from sparsebeam.model.geometry import Aperture


def even_groups(size, count):
    """Return the slots cut into `count` groups of neighbours."""
    return tuple(map(tuple, np.arange(size).reshape(count, -1).tolist()))


def lags_of(points):
    return {tuple((one - other).round(6) + 0) for one in points for other in points}


def plainly_allowed(constraints, positions, chosen):
    points, chosen = np.reshape(positions, (len(positions), -1)), set(chosen)
    distances = (
        np.linalg.norm(points[a] - points[b]) for a, b in itertools.combinations(chosen, 2)
    )
    share = len(chosen) / max(len(constraints.groups), 1)
    return (
        chosen >= set(constraints.fixed)
        and not chosen & set(constraints.forbidden)
        and all(len(chosen & set(group)) == share for group in constraints.groups)
        and all(distance / 2 >= constraints.min_spacing - 1e-9 for distance in distances)
        and (not constraints.hole_free or lags_of(points[list(chosen)]) == lags_of(points))
    )


def every_allowed(constraints, positions, n_select):
    every = itertools.combinations(range(len(positions)), n_select)
    return [each for each in every if plainly_allowed(constraints, positions, each)]


def any_aperture(rng, size):
    kind = rng.choice(["line", "line", "plane", "circle", "listed"])
    spacing = rng.choice([0.5, 0.3])
    if kind == "plane" and size % 2 == 0:
        return Aperture.grid(*rng.permutation([2, size // 2]), spacing=spacing)
    if kind == "circle":
        return Aperture.circle(size, spacing=spacing)
    if kind == "listed":
        return Aperture(rng.permutation(size + 2)[:size] * 1.0, spacing)
    return Aperture.grid(size, spacing=spacing)


def any_constraints(rng, aperture, n_select):
    """Draw any combination of rules, which may well be impossible."""
    size, rules = aperture.size, {}
    if aperture.on_grid and rng.random() < 0.4:
        rules["hole_free"] = True
    if rng.random() < 0.4:
        count = rng.choice([count for count in range(1, n_select + 1) if n_select % count == 0])
        slots = rng.permutation(size)[rng.integers(2) :] if rng.random() < 0.5 else np.arange(size)
        rules["groups"] = tuple(tuple(sorted(x.tolist())) for x in np.array_split(slots, count))
    if rng.random() < 0.3:
        rules["min_spacing"] = aperture.spacing * rng.choice([1, 1.2, 2, 3])
    shuffled = rng.permutation(size).tolist()
    if rng.random() < 0.3:
        rules["forbidden"] = tuple(sorted(shuffled[-rng.integers(1, 3) :]))
    if rng.random() < 0.3:
        rules["fixed"] = tuple(sorted(shuffled[: min(rng.integers(1, 3), n_select)]))
    return Constraints(**rules)


def any_case(seed, sizes=(4, 11)):
    """Return a random aperture, P and rules, and every array that they allow."""
    rng = np.random.default_rng(seed)
    aperture = any_aperture(rng, int(rng.integers(*sizes)))
    n_select = int(rng.integers(1, aperture.size))
    constraints = any_constraints(rng, aperture, n_select)
    return aperture, n_select, constraints, every_allowed(constraints, aperture.positions, n_select)
