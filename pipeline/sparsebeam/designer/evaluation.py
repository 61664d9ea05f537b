"""What can be said of a design: its true figures, or with data their estimates, and caveats."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from sparsebeam.designer.result import Result
from sparsebeam.estimators.contract import Estimate
from sparsebeam.methods.contract import Design, Problem
from sparsebeam.model.prefixes import Prefix
from sparsebeam.model.signals import hermitian, to_db
from sparsebeam.model.sinr import selection_sinr
from sparsebeam.numpy_types import Complexes, Indices, Reals
from sparsebeam.report.statistics import TIE_DB
from sparsebeam.scenes.problems import Problems, View
from sparsebeam.scenes.scoring import Answers, receiver_weights, score
from sparsebeam.scenes.trials import Trials

_ABOVE_NOISE = 3.0


def evaluate(
    trials: Trials, view: View, prefix: Prefix, problems: Problems, answer: Design
) -> Result:
    answers = Answers.to_first(problems, answer)
    (chosen,), (weights,) = answers.chosen, receiver_weights(problems, answers)
    notes = [prefix.caveat] if prefix.caveat else []
    figures: dict[str, Any]
    if trials.measured is None:
        scores = score(trials.scenes, problems, answers)._asdict()
        figures = {name: float(value) for name, (value,) in scores.items() if not np.isnan(value)}
    else:
        (estimate,), problem = trials.estimates(view), problems[0]
        figures = _estimates(estimate, problem, chosen, weights)
        augmented = view.estimator == "coarray"
        notes += _notes_on_data(
            estimate, problem, answer, augmented=augmented, has_sinr="estimated_sinr_db" in figures
        )
    if answer.rounded:
        notes.append(f"{view.label} did not reach {len(chosen)} sensors, and kept the strongest.")
    return Result(
        method=view.label,
        selection=chosen.tolist(),
        fixed=list(view.fixed),
        weights=weights[chosen],
        rounded=answer.rounded,
        notes=notes,
        diagnostics=answer.diagnostics,
        _trials=trials,
        **figures,
    )


def _estimates(
    estimate: Estimate, problem: Problem, chosen: Indices, weights: Complexes
) -> dict[str, Any]:
    output = np.vdot(weights, estimate.rxx @ weights).real * estimate.noise_power
    powers: dict[str, float | None] = {"output_power_db": output}
    if estimate.noise_is_clear:
        powers["noise_power_db"] = estimate.noise_power
        if problem.factor.shape[1] == 1:
            powers["estimated_sinr_db"] = _estimated_sinr(estimate, problem.steering[:, 0], chosen)
    return {name: float(to_db(power)) for name, power in powers.items() if power is not None}


def _estimated_sinr(estimate: Estimate, a: Complexes, chosen: Indices) -> float | None:
    """The selection's SINR in a scene fitted to the data; None if the source is not seen there.

    Eigenvalues near the noise are set to it. The source is then given the most power that the
    rest can hold in its direction, and what remains is taken for jammers.
    """
    values, vectors = np.linalg.eigh(estimate.rxx)
    strong = values > _ABOVE_NOISE
    noise, basis = values[~strong].mean(), vectors[:, strong]
    inside: Reals = np.abs(hermitian(basis) @ a) ** 2
    if inside.sum() < 0.9 * len(a):
        return None
    excess = values[strong] - noise
    factor = (basis @ (hermitian(basis) @ a) / np.sqrt((inside / excess).sum()))[:, None]
    rn = (basis * excess) @ hermitian(basis) - factor @ hermitian(factor) + noise * np.eye(len(a))
    return float(selection_sinr(rn, factor, chosen))


def _notes_on_data(
    estimate: Estimate, problem: Problem, answer: Design, *, augmented: bool, has_sinr: bool
) -> Iterator[str]:
    yield "The true SINR cannot be known from data. Every figure here is an estimate."
    if augmented:
        yield f"The covariance was augmented from the {len(problem.fixed)} prefixed sensors."
    if not estimate.noise_is_clear:
        yield (
            "The noise floor does not stand out in these data, so neither it nor the SINR is "
            "estimated, and the unit of loading is rough. More snapshots would help."
        )
    elif has_sinr:
        yield (
            "The SINR is the selection's under ideal weights. These weights come from data that "
            "contain the source, and may give far less; loading helps."
        )
    elif problem.factor.shape[1] == 1:
        yield (
            "No source stands out in the given direction, so the SINR is not estimated. It may be "
            "weak; or the data may be conjugated, which moves it to 180° − θ."
        )
    if not estimate.rxx.imag.any():
        yield "The covariance is real. Check that its imaginary part was not lost in saving."
    if answer.gap_db is not None and answer.gap_db > TIE_DB:
        yield "The search stopped before it proved this array the best for these data."
