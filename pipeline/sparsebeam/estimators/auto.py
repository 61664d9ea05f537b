"""The estimator `auto`: fit plane waves, judge the fit, and fall back where they do not hold."""

import math
from dataclasses import replace
from typing import Literal

import numpy as np

from sparsebeam.estimators.contract import Estimate, Observation
from sparsebeam.estimators.fit.echoes import Echo, strongest_echo
from sparsebeam.estimators.fit.model import Model
from sparsebeam.estimators.fit.multipath import unmixed_scene
from sparsebeam.estimators.fit.result import Fit
from sparsebeam.estimators.fit.sample import Sample
from sparsebeam.estimators.fit.scene import analyse, manifold_of

Route = Literal["exact", "fit", "rough fit", "echo", "multipath"]

_ACCOUNTS: dict[Route, str] = {
    "exact": "The covariance is exact, so the design uses it as it is.",
    "fit": "Plane waves explain the data, so the design uses the fitted scene.",
    "rough fit": (
        "Plane waves explain the data only roughly, and the design uses the fitted scene, with "
        "the rest taken for noise."
    ),
    "echo": (
        "An arrival from another direction carries the source's waveform, so the design uses a "
        "fitted scene in which that copy is a jammer."
    ),
    "multipath": (
        "Plane waves do not explain the data, as happens with multipath, so the design falls back "
        "on the signatures that the data themselves show."
    ),
}
_RIVAL_ECHO = 0.8  # a weaker copy is taken as part of the source's signature


def auto(observation: Observation) -> Estimate:
    fit, route = judged(observation)
    return Estimate.of_fit(fit, observation.presumed, _ACCOUNTS[route])


def judged(observation: Observation) -> tuple[Fit, Route]:
    """The scene to design for, and how it was found."""
    fit, model, sources = analyse(observation)
    if fit.snapshots == math.inf:
        return fit, "exact"
    sample, recording = model.sample, observation.recording
    echo = strongest_echo(sample, model.manifold, observation.presumed.steering)
    if echo and echo.power > _RIVAL_ECHO:
        covariance = recording.covariance + echo.antidote
        apart = replace(recording, covariance=covariance, snapshots=sample.snapshots)
        return replace(analyse(replace(observation, recording=apart)).fit, fair=False), "echo"
    if sample.rank and sample.has_floor and not _believable(model):
        return unmixed_scene(fit, sample, model.manifold, sources), "multipath"
    return fit, "fit" if model.holds else "rough fit"


def source_echo(observation: Observation) -> Echo | None:
    """A plane wave with a source's own waveform, by which sample weights would cancel it."""
    sample = Sample.of(observation.recording.covariance, observation.recording.snapshots)
    return strongest_echo(sample, manifold_of(observation), observation.presumed.steering)


def _believable(model: Model) -> bool:
    """Whether what the model leaves out is less than the noise, and its errors are an array's.

    Gains can match any one signature, and much of a second. So large errors count as the array's
    own only if three arrivals or more agree on them.
    """
    sample = model.sample
    if model.wild and not (model.holds and sample.rank > 2):
        return False
    # The mean square by which the whitened data's eigenvalues miss 1, beyond sampling.
    excess = (model.misfit - 1) * len(sample.values) / sample.snapshots
    return model.holds or (excess < 0.5 and float(np.median(model.noises)) < 2 * sample.noise)
