"""Choosing the largest scores, with ties going to the lowest index.

Mirror-image sensors tie exactly in theory. Left to rounding error, the winner would change with
the CPU and with the scale of the data.
"""

import numpy as np

from sparsebeam.methods.contract import Problem
from sparsebeam.numpy_types import Indices, Reals

TIE = 1e-9


def first_best(scores: Reals) -> int:
    """The first index whose score ties with the largest."""
    best = scores.max()
    return int((scores >= best - TIE * abs(best)).argmax())


def strongest(problem: Problem, scores: Reals) -> Indices:
    """The prefix, filled up to P sensors with the highest scores."""
    tie = TIE * (np.abs(scores).max() or 1.0)
    ranked = scores - tie * np.arange(len(scores))
    ranked[problem.fixed] = np.inf
    return np.sort(np.argsort(-ranked)[: problem.n_select])
