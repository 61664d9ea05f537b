"""One trial's truth, as users' functions see and return it."""

import functools
from dataclasses import dataclass, field

import numpy as np

from sparsebeam.model.signals import Jammers
from sparsebeam.numpy_types import Complexes, Reals


class SceneJammers(Jammers):
    """The J jammers of one trial.

    Attributes:
        steering: Their steering vectors as the array receives them, (N, J).
        powers: Their linear powers at one sensor, over the noise power, (J,).
        doa, azimuth: Their directions in degrees, (J,). The azimuth is 0 unless directions have
            two angles. Both are NaN once a scene function has made the scene.
    """

    doa: Reals
    azimuth: Reals


@dataclass(eq=False)
class Scene:
    """The true sources, jammers and noise of one trial, at all N slots.

        Rxx = Rs + Rn,  where Rs = factor·factorᴴ

    A scene function, named by `scenario.use`, is given the built-in scene and returns the one to
    use. It need only set `factor` and `rn`:

        def draw(scene):
            return sparsebeam.Scene(factor=scene.factor, rn=scene.rn + np.eye(len(scene.rn)))

    The built-in noise has a power of 1. Keep yours near that, since methods' parameters assume it.
    A metric is given the final scene, which is also what `trial.scene` returns.

    Attributes:
        factor: The factor of the sources' covariance, complex (N, rank). In the built-in scene,
            a point source's column is its steering vector times the root of its linear SNR.
        rn: The covariance of jammers and noise, (N, N), Hermitian and positive definite.
        presumed: The factor that methods are told, (N, rank). Give it on every trial or on
            none. With None they are told the true one; or, under `scenario.errors`, the one
            that the function returns when it is called again on the ideal array.

    Attributes that are given to you, and ignored in what you return:
        doa: The swept direction of the source, in degrees.
        trial: The trial's index at that DOA.
        positions: The slots in half wavelengths, (N,) on a line or (N, 2) in a plane.
        jammers: The J jammers' `steering` (N, J), linear `powers`, and `doa` and `azimuth` in
            degrees.
        rng, seed: The trial's random generator, and its seed.
    """

    factor: Complexes
    rn: Complexes
    presumed: Complexes | None = None

    doa: float | None = field(default=None, kw_only=True)
    trial: int | None = field(default=None, kw_only=True)
    positions: Reals | None = field(default=None, kw_only=True)
    jammers: SceneJammers | None = field(default=None, kw_only=True)
    seed: tuple[int, ...] = field(default=(0,), kw_only=True)

    @functools.cached_property
    def rng(self) -> np.random.Generator:
        """The NumPy generator of this trial's scene. Draw from it alone, so that trials repeat."""
        return np.random.default_rng(self.seed)
