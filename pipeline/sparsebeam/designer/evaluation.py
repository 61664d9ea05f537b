"""What can be said of a design: its true figures, or with data their estimates, and caveats."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from sparsebeam.designer.measurements import Measured, estimated_sinr
from sparsebeam.designer.result import Result
from sparsebeam.methods.contract import Design, Problem
from sparsebeam.model.prefixes import Prefix
from sparsebeam.model.signals import to_db
from sparsebeam.model.sinr import optimum_weights, selection_sinr, weights_sinr
from sparsebeam.numpy_types import Complexes, Indices
from sparsebeam.report.statistics import TIE_DB
from sparsebeam.scenes.scenario_file import Scenario


def evaluate(
    label: str,
    scene: Scenario,
    prefix: Prefix,
    problem: Problem,
    answer: Design,
    measured: Measured | None,
) -> Result:
    chosen = np.array(answer.selection)
    if answer.weights is None:
        weights = optimum_weights(problem.rxx, problem.factor, chosen)
    else:
        weights = np.asarray(answer.weights)
    notes = [prefix.caveat] if prefix.caveat else []
    if measured is None:
        figures = _true_figures(scene.model_jammers().covariance(), problem, answer)
    else:
        figures = _estimates(measured, problem, chosen, weights)
        notes += _notes_on_data(measured, problem, answer, "estimated_sinr_db" in figures)
    if answer.rounded:
        notes.append(f"{label} did not reach {scene.select} sensors, and kept the strongest.")
    return Result(
        method=label,
        selection=chosen.tolist(),
        fixed=list(prefix.indices),
        weights=weights[chosen],
        rounded=answer.rounded,
        notes=notes,
        diagnostics=answer.diagnostics,
        _scenario=scene,
        **figures,
    )


def _true_figures(rn: Complexes, problem: Problem, answer: Design) -> dict[str, Any]:
    sinr_db = float(to_db(selection_sinr(rn, problem.factor, np.array(answer.selection))))
    figures = {"sinr_db": sinr_db}
    if answer.gap_db is not None and np.isfinite(answer.gap_db):
        figures["upper_bound_db"] = sinr_db + answer.gap_db
    if answer.weights is not None:
        reached = weights_sinr(rn, problem.factor, np.asarray(answer.weights))
        figures["weights_sinr_db"] = float(to_db(reached))
    return figures


def _estimates(
    measured: Measured, problem: Problem, chosen: Indices, weights: Complexes
) -> dict[str, Any]:
    output = np.vdot(weights, measured.plain @ weights).real * measured.noise_power
    powers: dict[str, float | None] = {"output_power_db": output}
    if measured.noise_is_clear:
        powers["noise_power_db"] = measured.noise_power
        if problem.factor.shape[1] == 1:
            powers["estimated_sinr_db"] = estimated_sinr(measured, problem.steering[:, 0], chosen)
    return {name: float(to_db(power)) for name, power in powers.items() if power is not None}


def _notes_on_data(
    measured: Measured, problem: Problem, answer: Design, has_sinr: bool
) -> Iterator[str]:
    yield "The true SINR cannot be known from data. Every figure here is an estimate."
    if measured.augmented:
        yield f"The covariance was augmented from the {len(problem.fixed)} prefixed sensors."
    if not measured.noise_is_clear:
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
    if not measured.plain.imag.any():
        yield "The covariance is real. Check that its imaginary part was not lost in saving."
    if answer.gap_db is not None and answer.gap_db > TIE_DB:
        yield "The search stopped before it proved this array the best for these data."
