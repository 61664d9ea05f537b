"""The search for the arrivals and the kinds of error that the data support, by likelihood tests."""

from dataclasses import replace

import numpy as np

from sparsebeam.estimators.fit import start
from sparsebeam.estimators.fit.arrivals import excess_power, revise_arrivals
from sparsebeam.estimators.fit.fisher_scoring import Fitted, Posterior, scoring_step
from sparsebeam.estimators.fit.manifold import Manifold
from sparsebeam.estimators.fit.model import ERRORS, Error, Model, chi_squared_limit
from sparsebeam.estimators.fit.sample import MOST_SNAPSHOTS, Sample
from sparsebeam.estimators.fit.sources import PresumedSource

_MOST_STEPS = 40  # steps of Fisher scoring; two or three are usual
# The log-likelihood that a parameter must add, as in BIC at a few hundred snapshots.
_PARAMETER_COST = 3.0
_GOOD_MISFIT = 2.0  # a model with the wrong set of arrivals would have a misfit above this


def best_model(sample: Sample, manifold: Manifold, sources: list[PresumedSource]) -> Fitted:
    """Return the model that the data support best, and its posterior.

    Starts are refined in turn until one fits well. The results are compared by their likelihood,
    with a penalty for each parameter.
    """
    found = []
    for begin in start.starts(sample, manifold):
        found.append(_refine(begin(sample, manifold, sources), untried=set(ERRORS)))
        if found[-1].model.misfit < _GOOD_MISFIT:
            break
    if any(each.model.has_large_errors for each in found):
        # Large gains can mimic part of any misfit, so they stay only if they explain most of it.
        plain = _refine(start.from_sources(sample, manifold, sources), untried={"noises"})
        limit = max(_GOOD_MISFIT, plain.model.misfit / 4)
        kept = [f for f in found if not f.model.has_large_errors or f.model.misfit < limit]
        found = [plain, *kept]
    # Misfit that every model shares favours none of them, so it counts as sampling error.
    dispersion = max(min(each.model.misfit for each in found), 1)
    best = min(found, key=lambda f: f.model.cost / dispersion - _PARAMETER_COST * f.model.freedom)
    model = best.model
    if not sample.snapshots_known and model.misfit * chi_squared_limit(model.freedom) < 1:
        # So small a residual shows that there are more snapshots than were estimated.
        count = sample.snapshots / max(model.misfit, sample.snapshots / MOST_SNAPSHOTS)
        best = _refine(replace(model, sample=replace(sample, snapshots=count)), untried=set())
    return best._replace(model=_fix_phase_slope(best.model))


def _fix_phase_slope(model: Model) -> Model:
    """Return the model with the slope of its gains' phases set to what most channels agree on.

    The data cannot tell a slope of phase across the array from a shift of every direction. The
    prior settles that by least squares, which one reversed channel can drag by a whole beam.
    """
    manifold = model.manifold
    gains_alone = set(model.errors) - {"noises"} == {"gains"}
    if manifold.in_plane or not gains_alone or not model.has_large_errors:
        return model
    phases = np.exp(1j * np.angle(model.gains[manifold.sensors]))[:, None]
    shift = manifold.nearest(phases / np.sqrt(len(phases)), 1)
    turns = np.angle(phases / manifold.measured_waves(shift))[:, 0]
    gains = np.concatenate([model.errors["gains"][: len(turns)], turns])
    directions = model.directions + shift
    if (aliased := np.linalg.norm(directions, axis=1) > 1).any():
        waves = manifold.measured_waves(directions[aliased])
        directions[aliased] = manifold.nearest_to_each(waves / np.sqrt(len(waves)))
    return replace(model, directions=directions, errors=model.errors | {"gains": gains})


def _refine(model: Model, *, untried: set[Error]) -> Fitted:
    """Alternate Fisher scoring with changes to the arrivals and errors, until neither changes.

    Each kind of error in `untried` is added at most once, when the residual first suggests it.
    """
    for step in range(_MOST_STEPS):
        fitted = scoring_step(model)
        model, posterior = fitted
        if suspects := _suspected_errors(model, posterior) & untried:
            untried = untried - suspects
            model = model.with_errors({*model.errors, *suspects})
        elif posterior.converged:
            model = _with_supported_errors(revise_arrivals(model), posterior)
            if model is fitted.model:
                break
        elif step % 2:
            model = revise_arrivals(model)
    return fitted


def _suspected_errors(model: Model, posterior: Posterior) -> set[Error]:
    """Return the kinds of error that may be behind the model's misfit.

    Unequal noise shows as an excess of power at most sensors, taken one at a time. It is looked for
    first, because gains would mimic it.
    """
    if "noises" not in model.errors:
        _, excess = excess_power(model, np.eye(len(model.whitener), dtype=complex))
        # With equal noise, T·excess² is χ² of one degree, whose median is 0.45.
        median = np.sort((excess - excess.mean()) ** 2)[len(excess) // 2]
        if model.sample.snapshots * median > 2 * max(model.misfit, 1):
            return {"noises"}
    if model.holds:
        return set()
    if posterior.converged and (model.misfit > _GOOD_MISFIT or revise_arrivals(model) is model):
        return set(ERRORS)
    # The misfit that would be left even if the step gained all that it is expected to.
    remaining = posterior.model.misfit - 2 * posterior.expected_gain / model.freedom
    return {"coupling"} if "gains" in model.errors and remaining > 2 * _GOOD_MISFIT else set()


def _with_supported_errors(model: Model, posterior: Posterior) -> Model:
    """Return the model without the kinds of error that sampling could explain, by Wald's test.

    If every kind is supported, the same object is returned.
    """
    supported = set()
    for kind in model.errors:
        freedom = posterior.determined(kind)
        chance = freedom * chi_squared_limit(freedom) * max(model.misfit, 1)
        if posterior.significance(kind) > chance:
            supported.add(kind)
    return model if len(supported) == len(model.errors) else model.with_errors(supported)
