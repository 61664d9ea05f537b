"""The estimator `fit`, from end to end. The package's docstring gives its model and steps."""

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
    """Return the covariance of a scene that is fitted to the data by maximum likelihood.

        Rxx = Rn + F·Fᴴ,   Rn = (Σ b·bᴴ over the jammers + U + diag(noises)) / σ²

    Here b is a jammer's fitted signature at its amplitude, U is the covariance of the errors in
    those signatures, which widens the nulls, and σ² is the fitted noise power. F, (N, rank), holds
    the wanted sources as the array really receives them, and replaces the presumed signatures. Rxx
    is (N, N), in units of σ².

    The recording may be singular, and may cover only some of the slots. Its `noise_power` is not
    used, nor is the total power that is presumed of the sources. Raises InputError if the data are
    all zero.
    """
    return Estimate.of_fit(analyse(observation).fit, observation.presumed)


class Analysis(NamedTuple):
    """A fitted scene, with the model and presumed sources from which `auto` judges it."""

    fit: Fit
    model: Model
    sources: list[PresumedSource]


def manifold_of(observation: Observation) -> Manifold:
    aperture = observation.aperture
    sensors = observation.recording.sensors
    return Manifold.of(aperture.positions, sensors, in_plane=aperture.azimuthal)


def analyse(observation: Observation) -> Analysis:
    """Fit the model to the recording, and rebuild the scene from it."""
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
