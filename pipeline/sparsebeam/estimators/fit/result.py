"""What a fit returns."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sparsebeam.estimators.fit.manifold import Manifold
from sparsebeam.numpy_types import Complexes, Reals


class Arrival(NamedTuple):
    direction: tuple[float, ...]
    """In degrees: (doa,) on a line, (azimuth,) on a circle, or (elevation, azimuth)."""
    power: float
    """At one sensor, in units of the noise power."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Fit:
    """A scene rebuilt from data, in units of its noise power. Methods see rn + factor·factorᴴ."""

    rn: Complexes
    """(N, N), positive definite: jammers and noise, averaged over what the data leave in doubt."""
    factor: Complexes
    """(N, rank): the sources as the array receives them."""
    steering: Complexes
    """(N, K): their signatures, with a mean squared modulus of 1."""
    noise_power: float
    """In the data's own units."""
    arrivals: tuple[Arrival, ...]
    """Sources and jammers alike, strongest first."""
    heard: tuple[bool, ...]
    """For each source. One that was not heard keeps its presumed direction, at a token power."""
    misfit: float
    """The plane-wave model's χ² for each degree of freedom: near 1 if it explains the data."""
    noise_is_clear: bool
    """Whether the eigenvalues bear out `noise_power`."""
    snapshots: float
    """As given, or as estimated from the data."""
    predicts_sinr: bool
    """Whether the SINR that this scene predicts for its optimum weights can be expected of them."""


def list_arrivals(manifold: Manifold, directions: Reals, powers: Reals) -> tuple[Arrival, ...]:
    order = np.argsort(-powers, kind="stable")
    return tuple(Arrival(manifold.degrees(directions[k]), float(powers[k])) for k in order)


def positive_definite(rn: Complexes) -> Complexes:
    """Exactly Hermitian, and loaded just enough to outweigh rounding."""
    return (rn + rn.conj().T) / 2 + 1e-15 * rn.trace().real * np.eye(len(rn))
