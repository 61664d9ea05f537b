"""One trial's truth, as users' functions see and return it."""

import functools
from dataclasses import dataclass, field

import numpy as np

from sparsebeam.model.signals import Jammers
from sparsebeam.numpy_types import Complexes, Reals


class SceneJammers(Jammers):
    """With each jammer's `doa` and `azimuth` too, (J,) in degrees."""

    doa: Reals
    azimuth: Reals


@dataclass(eq=False)
class Scene:
    """The true sources and interference of a trial. Powers are in units of the noise power."""

    factor: Complexes
    """(N, rank), with Rs = factor·factorᴴ. Each point source has a column."""
    rn: Complexes
    """(N, N): the covariance of all else."""
    presumed: Complexes | None = None
    """The factor that methods are told. None stands for the true one, less `scenario.errors`."""

    # The rest describe the scene that a function is given. It need not return them.
    doa: float | None = field(default=None, kw_only=True)
    trial: int | None = field(default=None, kw_only=True)
    positions: Reals | None = field(default=None, kw_only=True)
    """(N,) on a line or (N, 2) in a plane, in half wavelengths."""
    jammers: SceneJammers | None = field(default=None, kw_only=True)
    seed: tuple[int, ...] = field(default=(0,), kw_only=True)

    @functools.cached_property
    def rng(self) -> np.random.Generator:
        """A random stream for this trial's scene alone."""
        return np.random.default_rng(self.seed)
