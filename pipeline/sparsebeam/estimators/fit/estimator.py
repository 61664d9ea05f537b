"""The estimator `fit`, from end to end."""

import math
from typing import NamedTuple

from sparsebeam.estimators.contract import Estimate, Observation
from sparsebeam.estimators.fit.exact import seems_exact, use_exact_covariance
from sparsebeam.estimators.fit.manifold import Manifold
from sparsebeam.estimators.fit.model import Model
from sparsebeam.estimators.fit.rebuild import rebuild_scene
from sparsebeam.estimators.fit.result import Fit
from sparsebeam.estimators.fit.sample import Sample
from sparsebeam.estimators.fit.search import best_model
from sparsebeam.estimators.fit.sources import PresumedSource, presumed_sources


def fit(observation: Observation) -> Estimate:
    """Find the arrivals, calibrate where the data support it, and rebuild the scene.

    The recording may be singular, and of only some sensors. Its noise power is not used, nor the
    presumed power of the sources.
    """
    return Estimate.of_fit(analyse(observation).fit, observation.presumed)


class Analysis(NamedTuple):
    """A fit with what lies behind it, by which it can be judged."""

    fit: Fit
    model: Model
    sources: list[PresumedSource]


def manifold_of(observation: Observation) -> Manifold:
    aperture = observation.aperture
    sensors = observation.recording.sensors
    return Manifold.of(aperture.positions, sensors, in_plane=aperture.azimuthal)


def analyse(observation: Observation) -> Analysis:
    covariance, snapshots = observation.recording.covariance, observation.recording.snapshots
    factor, steering = observation.presumed.factor, observation.presumed.steering
    manifold = manifold_of(observation)
    sample = Sample.of(covariance, snapshots)
    if snapshots is None and seems_exact(sample, manifold):
        snapshots = math.inf
        sample = Sample.of(covariance, snapshots)
    sources = presumed_sources(manifold, factor, steering)
    model, posterior = best_model(sample, manifold, sources)
    found = rebuild_scene(model, posterior, sources)
    if snapshots == math.inf:
        found = use_exact_covariance(found, sample, manifold, factor=factor, steering=steering)
    return Analysis(found, model, sources)
