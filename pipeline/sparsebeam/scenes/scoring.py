"""The score of an answer. Every true SINR that we report is computed here."""

from typing import NamedTuple, Self

import numpy as np

from sparsebeam.methods.contract import Design
from sparsebeam.model.signals import stacked_factors, to_db
from sparsebeam.model.sinr import optimum_weights, selection_sinr, weights_sinr
from sparsebeam.numpy_types import Complexes, Indices, Reals
from sparsebeam.scenes.problems import Problems
from sparsebeam.scenes.truth import Scenes


class Answers(NamedTuple):
    """Checked answers to some of a run's problems."""

    rows: Indices
    """Which problems, in rising order."""
    chosen: Indices
    """(rows, P)."""
    weights: Complexes
    """(rows, N), and zero where the method gave none."""
    gap_db: Reals

    @classmethod
    def to_first(cls, problems: Problems, design: Design) -> Self:
        weights = np.zeros(len(problems.positions)) if design.weights is None else design.weights
        proved = design.gap_db is not None and np.isfinite(design.gap_db)
        return cls(
            rows=np.arange(1),
            chosen=np.array([design.selection]),
            weights=np.array([weights], complex),
            gap_db=np.array([design.gap_db if proved else np.nan]),
        )


class Scores(NamedTuple):
    """In dB, one for each answer, and NaN where there is none."""

    sinr_db: Reals
    """Of the selection, under the true optimum weights."""
    upper_bound_db: Reals
    weights_sinr_db: Reals
    """Of the method's own weights; with estimated data, else of those that the estimate gives."""


def score(scenes: Scenes, problems: Problems, answers: Answers) -> Scores:
    everything = len(answers.rows) == len(problems)
    rn = scenes.rn if everything else scenes.rn[answers.rows]
    factor = scenes.factor[answers.rows]
    sinr_db = to_db(selection_sinr(rn, factor, answers.chosen))

    weights = receiver_weights(problems, answers) if problems.estimated else answers.weights
    given = weights.any(axis=1)
    scaled = weights[given] / np.abs(weights[given]).max(axis=1, keepdims=True)
    weights_sinr_db = np.full(len(weights), np.nan)
    weights_sinr_db[given] = to_db(weights_sinr(rn[given], factor[given], scaled))
    # A proof about estimated data says nothing of the true SINR.
    upper_bound_db = sinr_db + (np.nan if problems.estimated else answers.gap_db)
    return Scores(sinr_db, upper_bound_db, weights_sinr_db)


def receiver_weights(problems: Problems, answers: Answers) -> Complexes:
    """(rows, N): the method's own, or else the optimum ones for what it was shown."""
    weights, plain = answers.weights.copy(), ~answers.weights.any(axis=1)
    rows, factor = answers.rows[plain], stacked_factors(problems.sources)
    weights[plain] = optimum_weights(problems.rxx[rows], factor[rows], answers.chosen[plain])
    return weights
