"""Choosing the largest scores, with ties going to the lowest index.

Mirror-image sensors tie exactly in theory. Left to rounding error, the winner would change with
the CPU and with the scale of the data.
"""

import numpy as np

from sparsebeam.jit import helper
from sparsebeam.methods.contract import Problem
from sparsebeam.numpy_types import Indices, Reals

TIE = 1e-9
_ROUNDING = 5e-16  # over twice the most that mirror images were seen to differ by


@helper
def tie_at(conditioning: float) -> float:
    """The relative difference below which two SINRs tie, given the mean of Rxx[k,k]·R⁻¹[k,k].

    That mean is how much an SINR magnifies the rounding of Rxx's entries. From about 50 dB of
    jamming on, rounding alone tells mirror-image sensors apart by more than TIE.
    """
    return max(TIE, _ROUNDING * conditioning)


def first_best(scores: Reals, tie: float = TIE) -> int:
    """The first index whose score ties with the largest."""
    best = scores.max()
    return int((scores >= best - tie * abs(best)).argmax())


def strongest(problem: Problem, scores: Reals) -> Indices:
    """The prefix, filled up to P sensors with the highest scores."""
    tie = TIE * (np.abs(scores).max() or 1.0)
    ranked = scores - tie * np.arange(len(scores))
    ranked[problem.fixed] = np.inf
    return np.sort(np.argsort(-ranked)[: problem.n_select])
