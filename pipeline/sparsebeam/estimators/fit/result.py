"""The scene that a fit returns."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sparsebeam.estimators.fit.manifold import Manifold
from sparsebeam.numpy_types import Complexes, Reals


class Arrival(NamedTuple):
    direction: tuple[float, ...]
    """The angles in degrees: (doa,) on a line, (azimuth,) on a circle, or (elevation, azimuth)."""
    power: float
    """The power at one sensor, in units of the noise power."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Fit:
    """A scene rebuilt from data, in units of its noise power. Methods see rn + factor·factorᴴ."""

    rn: Complexes
    """The covariance (N, N) of jammers and noise, averaged over the fit's uncertainty."""
    factor: Complexes
    """The sources (N, rank) as the array receives them, at their amplitudes."""
    steering: Complexes
    """Each source's signature, (N, sources), with a mean squared modulus of 1."""
    noise_power: float
    """The noise power at one sensor, in the data's own units."""
    arrivals: tuple[Arrival, ...]
    """The sources and jammers that were found, strongest first."""
    heard: tuple[bool, ...]
    """Whether each source was found. If not, it keeps its presumed direction, at a low power."""
    misfit: float
    """The plane-wave model's χ² for each degree of freedom: near 1 if it explains the data."""
    noise_is_clear: bool
    """Whether the eigenvalues bear out `noise_power`."""
    snapshots: float
    """T, as given or estimated, up to 10⁶. It is infinite if `rn` is from an exact covariance."""
    predicts_sinr: bool
    """Whether this scene's optimum weights can be expected to reach the SINR that it predicts."""


def list_arrivals(manifold: Manifold, directions: Reals, powers: Reals) -> tuple[Arrival, ...]:
    """Return the arrivals with their directions in degrees, strongest first."""
    order = np.argsort(-powers, kind="stable")
    return tuple(Arrival(manifold.degrees(directions[k]), float(powers[k])) for k in order)


def positive_definite(rn: Complexes) -> Complexes:
    """Return `rn` made exactly Hermitian, and loaded just enough to outweigh rounding."""
    return (rn + rn.conj().T) / 2 + 1e-15 * rn.trace().real * np.eye(len(rn))
