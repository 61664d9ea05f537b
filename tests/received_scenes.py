"""Scenes made by hand, and the data that a receiver records in them."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from sparsebeam.estimators.contract import Observation, Recording
from sparsebeam.model.geometry import Aperture, steering
from sparsebeam.model.signals import Signatures, Source, from_db, hermitian, to_db
from sparsebeam.model.sinr import optimum_weights, selection_sinr, weights_sinr

LINE = np.arange(16.0)
PLANE = np.indices((4, 5), dtype=float).reshape(2, -1).T
CIRCLE = 2.5 * np.exp(2j * np.pi * np.arange(16) / 16)[:, None].view(float)
LISTED = np.sort(np.random.default_rng(0).uniform(0, 24, 16))
JAMMERS = (30, 48, 100, 135)


def white(rng, *shape):
    """Return complex white Gaussian noise of unit power."""
    return rng.standard_normal((*shape, 2)).view(complex)[..., 0] / np.sqrt(2)


def covariance_of(data):
    return data @ hermitian(data) / data.shape[1]


def waves(positions, doa, azimuth=0.0):
    """Return the steering vectors (N, K) of plane waves from these directions."""
    return steering(positions, *np.broadcast_arrays(doa, azimuth)).T


@dataclass
class TrueScene:
    """The true signals and noise, and what a receiver presumes of the sources.

    `factor` and `jammers` have the true signatures as columns, at their amplitudes. `presumed` is
    the factor that the receiver presumes, and `steering` its steering vectors.
    """

    positions: np.ndarray
    factor: np.ndarray
    jammers: np.ndarray
    presumed: np.ndarray
    steering: np.ndarray
    in_plane: bool = False
    noises: float | np.ndarray = 1.0
    rng: np.random.Generator = field(default_factory=lambda: np.random.default_rng(1))

    @classmethod
    def of(cls, positions=LINE, *, source=(70,), jammers=(JAMMERS,), snr_db=10, inr_db=20, **rest):
        """Return a scene of plane waves. `source` and `jammers` are the angles for `waves`."""
        a = waves(positions, np.atleast_1d(source[0]), *source[1:])
        interference = waves(positions, *jammers) * from_db(inr_db / 2)
        return cls(positions, a * from_db(snr_db / 2), interference, a, a, **rest)

    @property
    def rn(self):
        return self.jammers @ hermitian(self.jammers) + self.noises * np.eye(len(self.positions))

    def through(self, response):
        """Return the scene as an array with this response (N, N) receives it."""
        return replace(self, factor=response @ self.factor, jammers=response @ self.jammers)

    def miscalibrated(self):
        return self.through(np.diag(np.exp(0.15 * white(self.rng, len(self.positions)))))

    def data(self, snapshots):
        root = np.linalg.cholesky(self.rn + self.factor @ hermitian(self.factor))
        return root @ white(self.rng, len(root), snapshots)

    def covariance(self, snapshots):
        if snapshots == math.inf:
            return self.rn + self.factor @ hermitian(self.factor)
        return covariance_of(self.data(snapshots))

    def observe(self, snapshots, *, sensors=None, told=True):
        """Return what a receiver knows. It knows the number of snapshots only if `told`."""
        sensors = np.arange(len(self.positions)) if sensors is None else np.array(sensors)
        recording = Recording(
            covariance=self.covariance(snapshots)[np.ix_(sensors, sensors)],
            sensors=sensors,
            snapshots=snapshots if told else None,
        )
        aperture = Aperture(self.positions, azimuthal=self.in_plane)
        return Observation(recording, aperture, Signatures(self.presumed, self.steering))

    def loss(self, fit):
        """Return the dB by which the fit's weights, on all the slots, fall short of the optimum."""
        best = selection_sinr(self.rn, self.factor, np.arange(len(self.rn)))
        return to_db(best / weights_sinr(self.rn, self.factor, self.weights(fit)))

    def overstated(self, fit):
        """Return the dB by which the fitted scene overstates the SINR of its own weights."""
        weights = self.weights(fit)
        predicted = weights_sinr(fit.rn, fit.factor, weights)
        return to_db(predicted / weights_sinr(self.rn, self.factor, weights))

    def weights(self, fit):
        return optimum_weights(fit.rn, fit.factor, np.arange(len(fit.rn)))


def spread_scene():
    factor = Signatures.of(Aperture(LINE), [Source(70, 10, spread="gaussian", width=2)]).factor
    return replace(TrueScene.of(), factor=factor, presumed=factor / 3)


def patterned_scene():
    scene = TrueScene.of()
    pattern = scene.presumed * np.exp(0.3 * white(scene.rng, 16, 1))
    return replace(scene, factor=3 * pattern, presumed=pattern, steering=pattern)


SCENES = {
    "line": TrueScene.of,
    "close spacing": lambda: TrueScene.of(0.7 * LINE),
    "wide spacing": lambda: TrueScene.of(1.3 * LINE),
    "listed": lambda: TrueScene.of(LISTED),
    "plane": lambda: TrueScene.of(PLANE, source=(50, 90), jammers=([20, 40, 70], [10, 200, 300])),
    "circle": lambda: TrueScene.of(
        CIRCLE, source=(0, 70), jammers=(0, [10, 150, 260]), in_plane=True
    ),
    "two sources": lambda: TrueScene.of(source=([70, 115],)),
    "spread": spread_scene,
    "element patterns": patterned_scene,
    "close jammers": lambda: TrueScene.of(jammers=([40, 40.5, 120],), inr_db=50),
}
