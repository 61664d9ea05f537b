"""Scoring methods' answers. Every true SINR that sparsebeam reports is computed here."""

from typing import NamedTuple, Self

import numpy as np

from sparsebeam.methods.contract import Design
from sparsebeam.model.signals import stacked_factors, to_db
from sparsebeam.model.sinr import optimum_weights, selection_sinr, weights_sinr
from sparsebeam.numpy_types import Complexes, Indices, Reals
from sparsebeam.scenes.problems import Problems
from sparsebeam.scenes.truth import Scenes


class Answers(NamedTuple):
    """One method's valid answers to some of its `Problems`, as stacked arrays."""

    rows: Indices
    """The indices of the problems that were answered, in rising order."""
    chosen: Indices
    """The selected slots, (rows, P)."""
    weights: Complexes
    """The method's own weights, (rows, N). A row is all zeros if it gave none."""
    gap_db: Reals
    """The proved limit on how much better any selection can be, (rows,), or NaN if none."""

    @classmethod
    def to_first(cls, problems: Problems, design: Design) -> Self:
        """Return one checked design as the answer to the first of the problems."""
        weights = np.zeros(len(problems.positions)) if design.weights is None else design.weights
        proved = design.gap_db is not None and np.isfinite(design.gap_db)
        return cls(
            rows=np.arange(1),
            chosen=np.array([design.selection]),
            weights=np.array([weights], complex),
            gap_db=np.array([design.gap_db if proved else np.nan]),
        )


class Scores(NamedTuple):
    """The figures of each answer, (rows,) in dB, with NaN where an answer has none."""

    sinr_db: Reals
    """The SINR of the selection S under the true optimum weights: λmax(Rn[S,S]⁻¹·Rs[S,S])."""
    upper_bound_db: Reals
    """The proved bound on the SINR of any allowed selection."""
    weights_sinr_db: Reals
    """The SINR wᴴ·Rs·w / wᴴ·Rn·w of the method's weights, or else of weights from an estimate."""


def score(scenes: Scenes, problems: Problems, answers: Answers) -> Scores:
    """Score the answers against the true scenes, whatever the method was shown."""
    everything = len(answers.rows) == len(problems)  # then Rn need not be copied
    rn = scenes.rn if everything else scenes.rn[answers.rows]
    factor = scenes.factor[answers.rows]
    sinr_db = to_db(selection_sinr(rn, factor, answers.chosen))

    weights = receiver_weights(problems, answers) if problems.estimated else answers.weights
    given = weights.any(axis=1)
    # The SINR does not depend on the scale of the weights, but their squares could overflow.
    scaled = weights[given] / np.abs(weights[given]).max(axis=1, keepdims=True)
    weights_sinr_db = np.full(len(weights), np.nan)
    weights_sinr_db[given] = to_db(weights_sinr(rn[given], factor[given], scaled))
    # A proof about estimated data says nothing of the true SINR.
    upper_bound_db = sinr_db + (np.nan if problems.estimated else answers.gap_db)
    return Scores(sinr_db, upper_bound_db, weights_sinr_db)


def receiver_weights(problems: Problems, answers: Answers) -> Complexes:
    """Return the weights that a receiver would apply for each answer, (rows, N).

    They are the method's own if it gave any, and otherwise the optimum ones for its selection under
    the covariance and the sources that it was shown.
    """
    weights, plain = answers.weights.copy(), ~answers.weights.any(axis=1)
    rows, factor = answers.rows[plain], stacked_factors(problems.sources)
    weights[plain] = optimum_weights(problems.rxx[rows], factor[rows], answers.chosen[plain])
    return weights
