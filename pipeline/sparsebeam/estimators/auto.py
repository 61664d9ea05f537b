"""The estimator `auto`: fit plane waves, judge the fit, and fall back where they do not hold."""

import math
from dataclasses import replace
from typing import Literal

import numpy as np

from sparsebeam.estimators.contract import Estimate, Observation
from sparsebeam.estimators.fit.echoes import Echo, strongest_echo
from sparsebeam.estimators.fit.estimator import analyse, manifold_of
from sparsebeam.estimators.fit.manifold import likeness
from sparsebeam.estimators.fit.model import Model
from sparsebeam.estimators.fit.multipath import unmixed_scene
from sparsebeam.estimators.fit.result import Fit
from sparsebeam.estimators.fit.sample import Sample
from sparsebeam.estimators.fit.sources import PresumedSource
from sparsebeam.model.signals import hermitian

Route = Literal["exact", "fit", "rough fit", "echo", "lone", "multipath", "loaded"]

_EXPLANATIONS: dict[Route, str] = {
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
    "lone": (
        "The data hold one arrival in white noise. It is not quite a plane wave, so the design "
        "uses its own signature."
    ),
    "multipath": (
        "Plane waves do not explain the data, as happens with multipath, so the design falls back "
        "on the signatures that the data themselves show."
    ),
    "loaded": (
        "No scene that was found accounts for the power in the data, so the design falls back on "
        "the sample covariance with diagonal loading."
    ),
}
_STRONG_ECHO = 0.8  # a weaker copy is taken as part of the source's signature
_NOISE_SPREAD = 8  # sensors' noise powers can differ this much, and pass for arrivals
_ON_TARGET = 0.7  # the share of a source's power that is in the presumed plane wave
_POWER_MARGIN = 4  # times the power that a scene and sampling allow for
_LOADING = 0.1  # of the mean power at a sensor


def auto(observation: Observation) -> Estimate:
    fit, route = choose_scene(observation)
    return Estimate.of_fit(fit, observation.presumed, _EXPLANATIONS[route])


def choose_scene(observation: Observation) -> tuple[Fit, Route]:
    """The scene to design for, and how it was found."""
    fit, model, sources = analyse(observation)
    if fit.snapshots == math.inf:
        return fit, "exact"
    route: Route
    echo = strongest_echo(model.sample, model.manifold, observation.presumed.steering)
    if echo and echo.power > _STRONG_ECHO:
        fit, route = _fit_with_echo_as_jammer(observation, echo, model.sample.snapshots), "echo"
    elif unmixed := _multipath_scene(fit, model, sources, observation):
        return unmixed
    else:
        route = "fit" if model.holds else "rough fit"
    if _accounts_for_the_power(fit, observation):
        return fit, route
    return _loaded_scene(fit, observation), "loaded"


def _fit_with_echo_as_jammer(observation: Observation, echo: Echo, snapshots: float) -> Fit:
    covariance = observation.recording.covariance + echo.decorrelation
    recording = replace(observation.recording, covariance=covariance, snapshots=snapshots)
    return replace(analyse(replace(observation, recording=recording)).fit, predicts_sinr=False)


def _multipath_scene(
    fit: Fit, model: Model, sources: list[PresumedSource], observation: Observation
) -> tuple[Fit, Route] | None:
    sample = model.sample
    # Unequal noise passes for faint arrivals, and can leave no floor at all.
    above = int(np.count_nonzero(sample.values > _NOISE_SPREAD * sample.values[-1]))
    strong = replace(sample, rank=min(sample.rank, above))
    usable = sample if sample.has_floor else strong
    trusted = _is_credible(model, usable) and (sample.has_floor or model.holds)
    can_unmix = usable.rank > 0 and usable.has_floor
    must_unmix = can_unmix and not (trusted and _accounts_for_the_power(fit, observation))
    if must_unmix:
        fit = unmixed_scene(fit, usable, model.manifold, sources)
    elif sample.has_floor:
        return None
    if 0 < strong.rank < sample.rank and strong.has_floor and _source_is_faint(fit):
        other = unmixed_scene(fit, strong, model.manifold, sources)
        on_target = likeness(other.steering, observation.presumed.steering).diagonal() > _ON_TARGET
        if all(other.heard) and on_target.all():
            return other, "multipath"
    if not must_unmix:
        return None
    # With one arrival in white noise, its SINR is measured, and rests on no model.
    lone = sample.rank == len(sources) == 1 and all(fit.heard)
    if lone and sample.shows_powers and sample.snapshots >= len(sample.values):
        return replace(fit, predicts_sinr=True), "lone"
    return fit, "multipath"


def _source_is_faint(fit: Fit) -> bool:
    """Whether what it takes for the source could be a noisy sensor, and the source a jammer."""
    return bool(np.linalg.norm(fit.factor) ** 2 < _NOISE_SPREAD)


def _accounts_for_the_power(fit: Fit, observation: Observation) -> bool:
    """Whether the data hold nothing far above the scene, and nothing far below its noise.

    A jammer that the scene has missed fails the first, and one that it takes for noise the second.
    """
    recording = observation.recording
    measured = np.ix_(recording.sensors, recording.sensors)
    modelled = (fit.rn + fit.factor @ hermitian(fit.factor))[measured]
    whitener = np.linalg.inv(np.linalg.cholesky(modelled * fit.noise_power))
    largest = np.linalg.eigvalsh(whitener @ recording.covariance @ hermitian(whitener))[-1]
    smallest = np.linalg.eigvalsh(recording.covariance)[0] / fit.noise_power
    scatter = (len(modelled) / fit.snapshots) ** 0.5  # sampling spreads eigenvalues to (1 ± this)²
    deep_floor = scatter < 1 and smallest * _POWER_MARGIN * _NOISE_SPREAD < (1 - scatter) ** 2
    return bool(largest < _POWER_MARGIN * (1 + scatter) ** 2 and not deep_floor)


def _loaded_scene(fit: Fit, observation: Observation) -> Fit:
    """The scene whose optimum weights are those of loaded MVDR, with the fit's arrivals listed."""
    recording, presumed = observation.recording, observation.presumed
    covariance = recording.covariance / fit.noise_power
    power = covariance.diagonal().real.mean()
    # A slot that was not measured is taken as noisy.
    rn = power * np.eye(len(fit.rn), dtype=complex)
    rn[np.ix_(recording.sensors, recording.sensors)] = covariance
    rn += _LOADING * power * np.eye(len(rn))
    factor = presumed.factor * (_LOADING * power) ** 0.5 / np.linalg.norm(presumed.factor)
    return replace(fit, rn=rn, factor=factor, steering=presumed.steering, predicts_sinr=False)


def source_echo(observation: Observation) -> Echo | None:
    """A plane wave with a source's own waveform, by which sample weights would cancel it."""
    sample = Sample.of(observation.recording.covariance, observation.recording.snapshots)
    return strongest_echo(sample, manifold_of(observation), observation.presumed.steering)


def _is_credible(model: Model, sample: Sample) -> bool:
    """Whether what the model leaves out is less than the noise, and its errors are an array's.

    Gains can match any one signature, and much of a second. So large errors count as the array's
    own only if three arrivals or more agree on them.
    """
    if model.has_large_errors and not (model.holds and sample.rank > 2):
        return False
    # The mean square by which the whitened data's eigenvalues miss 1, beyond sampling.
    excess = (model.misfit - 1) * len(sample.values) / sample.snapshots
    return model.holds or (excess < 0.5 and float(np.median(model.noises)) < 2 * sample.noise)
