"""Turning a method's answer into a Result, with true figures or, from data, their estimates."""

import dataclasses
from typing import Any

import numpy as np

from sparsebeam.designer.notes import notes_on_data
from sparsebeam.designer.result import Result
from sparsebeam.designer.screening import Screened
from sparsebeam.estimators.contract import Estimate, Recording
from sparsebeam.estimators.fit.result import Fit
from sparsebeam.methods.contract import Design
from sparsebeam.model.signals import to_db
from sparsebeam.model.sinr import selection_sinr, weights_sinr
from sparsebeam.numpy_types import Complexes, Indices
from sparsebeam.report.statistics.means import TIE_DB
from sparsebeam.scenes.problems import Problems, View
from sparsebeam.scenes.scoring import Answers, receiver_weights, score
from sparsebeam.scenes.trials import Trials

_HARMLESS_LOSS_DB = 1.0


def evaluate(
    trials: Trials, view: View, problems: Problems, answer: Design, screened: Screened | None = None
) -> Result:
    """Return the Result of a checked answer to the first of `problems`.

    `screened` holds the measured data, if the problems were made from any.
    """
    answers = Answers.to_first(problems, answer)
    (chosen,), (weights,) = answers.chosen, receiver_weights(problems, answers)
    slots = screened.slots if screened else np.arange(len(weights))
    fields: dict[str, Any]
    if screened:
        fields = _fields_from_data(trials, view, screened, chosen, weights)
        if answer.gap_db is not None and answer.gap_db > TIE_DB:
            fields["notes"].append(
                "The search stopped before it proved this array the best for these data."
            )
    else:
        scores = score(trials.scenes, problems, answers)._asdict()
        fields = {name: float(value) for name, (value,) in scores.items() if not np.isnan(value)}
        fields["notes"] = []
    if answer.rounded:
        fields["notes"].append(
            f"{view.label} did not reach {len(chosen)} allowed sensors by itself, so its answer "
            "was rounded."
        )
    return Result(
        method=view.label,
        selection=slots[chosen].tolist(),
        constraints=view.constraints,
        weights=weights[chosen],
        rounded=answer.rounded,
        metrics=answer.metrics,
        diagnostics=answer.diagnostics,
        _setup=trials.setup,
        _doa=trials.doa,
        _trial=trials.indices.start,
        **fields,
    )


def _fields_from_data(
    trials: Trials, view: View, screened: Screened, chosen: Indices, weights: Complexes
) -> dict[str, Any]:
    """Return the fields of a Result that measured data give: estimates, arrivals and notes."""
    (observation,), (estimate,) = trials.observations(view), trials.estimates(view)
    fit = estimate.fit or trials.estimates(dataclasses.replace(view, estimator="auto"))[0].fit
    assert fit is not None
    powers = {"output_power_db": _output_power(screened.recording, estimate, weights)}
    if estimate.noise_is_clear and not screened.floor_hidden:
        powers["noise_power_db"] = estimate.noise_power
    sinr = None
    if not (screened.mean_removed or screened.floor_hidden):
        sinr = _attainable_sinr(estimate, fit, chosen, weights)
    if sinr is not None:
        powers["estimated_sinr_db"] = sinr
    notes = notes_on_data(screened, observation, estimate, fit, has_sinr=sinr is not None)
    return {
        **{name: float(to_db(power)) for name, power in powers.items()},
        "arrivals": [
            {"doa": [*angles] if len(angles) > 1 else angles[0], "power_db": float(to_db(power))}
            for angles, power in fit.arrivals
        ],
        "excluded": list(screened.faults),
        "notes": list(notes),
        "_observation": observation,
    }


def _output_power(recording: Recording, estimate: Estimate, weights: Complexes) -> float:
    """Return wᴴ·Rxx·w in the data's units, from the estimate if only some slots were measured."""
    measured = len(recording.sensors) == len(weights)
    covariance = recording.covariance if measured else estimate.rxx * estimate.noise_power
    return float(np.vdot(weights, covariance @ weights).real)


def _attainable_sinr(
    estimate: Estimate, fit: Fit, chosen: Indices, weights: Complexes
) -> float | None:
    """Return the SINR of the weights in the fitted scene, or None if they may well not reach it.

    Weights from the sample covariance may cancel the source. How far they do depends on errors too
    fine for the fit to see, so they get a figure only if they lose next to nothing in its scene.
    """
    reached = float(weights_sinr(fit.rn, fit.factor, weights))
    loss_db = to_db(selection_sinr(fit.rn, fit.factor, chosen)) - to_db(reached)
    return reached if fit.predicts_sinr and (estimate.fit or loss_db < _HARMLESS_LOSS_DB) else None
