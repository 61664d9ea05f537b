"""The estimator `auto`: fit plane waves, test the fit, and fall back if it is not good enough."""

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
_STRONG_ECHO = 0.8  # an echo's power over the source's; a weaker one joins the source's signature
_NOISE_SPREAD = 8  # the ratio by which sensors' noise powers may differ, and pass for arrivals
_ON_TARGET = 0.7  # the share of a source's power that must lie along its presumed signature
_POWER_MARGIN = 4  # the factor by which the data may exceed what a scene and sampling allow
_LOADING = 0.1  # as a share of the mean power at a sensor


def auto(observation: Observation) -> Estimate:
    """Return Rxx = Rn + F·Fᴴ of the scene that suits the data best, and say how it was chosen.

    The arguments, shapes and units are those of the estimator `fit`. Its plane-wave model is fitted
    first, and then the first of these routes that applies is taken:

        exact      The covariance is exact, and is used as it is (fit/exact.py).
        echo       A copy of a source arrives from elsewhere with over 0.8 of its power. The two are
                   decorrelated and fitted again, which makes the copy a jammer (fit/echoes.py).
        multipath  The model is not credible, does not account for the data's power, or has a
                   source so faint that it may be a noisy sensor. The signatures are taken from
                   the data's own signal subspace instead (fit/multipath.py).
        lone       As multipath, with the source alone in white noise, so that its SINR is known.
        fit        The model explains the data to within sampling error.
        rough fit  It does not, but what it leaves out is less than the noise, or the data have no
                   noise floor by which to find the signal subspace.

    If the scene from echo, fit or rough fit does not account for the data's power, the route is
    `loaded` instead: the sample covariance, loaded by a tenth of the mean power at a sensor.
    """
    fit, route = choose_scene(observation)
    return Estimate.of_fit(fit, observation.presumed, _EXPLANATIONS[route])


def choose_scene(observation: Observation) -> tuple[Fit, Route]:
    """Return the scene to design for, and the route to it. `auto` describes the routes."""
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
    """Return a scene of the data's own signatures and its route, or None to keep the plane waves.

    There are two reasons to prefer such a scene: the plane-wave `fit` cannot be trusted, or what
    was taken for the source is so faint that it may be only a noisy sensor.
    """
    sample = model.sample
    # Unequal noise looks like faint arrivals, and can leave no noise floor at all. So `strong`
    # counts only the arrivals that stand above any such noise.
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
    # With one arrival in white noise the SINR is measured directly, and rests on no model.
    lone = sample.rank == len(sources) == 1 and all(fit.heard)
    if lone and sample.shows_powers and sample.snapshots >= len(sample.values):
        return replace(fit, predicts_sinr=True), "lone"
    return fit, "multipath"


def _source_is_faint(fit: Fit) -> bool:
    """Return whether the fitted source is so faint that it could be only a noisy sensor."""
    return bool(np.linalg.norm(fit.factor) ** 2 < _NOISE_SPREAD)


def _accounts_for_the_power(fit: Fit, observation: Observation) -> bool:
    """Return whether the data hold nothing far above the scene, and nothing far below its noise.

    A jammer that the scene has missed fails the first test, and one taken for noise the second.
    """
    recording = observation.recording
    measured = np.ix_(recording.sensors, recording.sensors)
    modelled = (fit.rn + fit.factor @ hermitian(fit.factor))[measured]
    whitener = np.linalg.inv(np.linalg.cholesky(modelled * fit.noise_power))
    largest = np.linalg.eigvalsh(whitener @ recording.covariance @ hermitian(whitener))[-1]
    smallest = np.linalg.eigvalsh(recording.covariance)[0] / fit.noise_power
    # Sampling spreads the eigenvalues of white noise over (1 ± scatter)².
    scatter = (len(modelled) / fit.snapshots) ** 0.5
    deep_floor = scatter < 1 and smallest * _POWER_MARGIN * _NOISE_SPREAD < (1 - scatter) ** 2
    return bool(largest < _POWER_MARGIN * (1 + scatter) ** 2 and not deep_floor)


def _loaded_scene(fit: Fit, observation: Observation) -> Fit:
    """Return the fit with a scene whose optimum weights are those of diagonally loaded MVDR."""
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
    """Return the strongest echo of a source in the data, or None if there is none."""
    sample = Sample.of(observation.recording.covariance, observation.recording.snapshots)
    return strongest_echo(sample, manifold_of(observation), observation.presumed.steering)


def _is_credible(model: Model, sample: Sample) -> bool:
    """Return whether what the model leaves out is below the noise, and its errors are plausible.

    Gains can match any one signature, and much of a second. So large errors count as the array's
    own only if three arrivals or more agree on them.
    """
    if model.has_large_errors and not (model.holds and sample.rank > 2):
        return False
    # The mean square by which the whitened data's eigenvalues differ from 1, beyond sampling error.
    excess = (model.misfit - 1) * len(sample.values) / sample.snapshots
    return model.holds or (excess < 0.5 and float(np.median(model.noises)) < 2 * sample.noise)
