"""Choosing the largest scores, with ties going to the lowest index.

Mirror-image sensors tie exactly in theory. Left to rounding error, the winner would change with
the CPU and with the scale of the data.
"""

import numpy as np

from sparsebeam.jit import helper
from sparsebeam.methods.contract import Problem
from sparsebeam.numpy_types import Indices, Reals

TIE = 1e-9  # scores tie if their relative difference is below this
ON_THRESHOLD = 1e-3  # a sensor is on if its |w| is above this share of the largest
_ROUNDING = 5e-16  # over twice the largest measured gap of mirror images, per unit of conditioning


@helper
def tie_at(conditioning: float) -> float:
    """Return the relative difference below which two SINRs tie.

    `conditioning` is the mean of Rxx[k,k]·R⁻¹[k,k], which is how much an SINR magnifies the
    rounding of Rxx's entries. From about 50 dB of jamming on, rounding alone tells mirror-image
    sensors apart by more than TIE. At 90 to 100 dB, SINRs within about 10⁻⁴ dB tie.
    """
    return max(TIE, _ROUNDING * conditioning)


def first_best(scores: Reals, tie: float = TIE) -> int:
    """Return the first index whose score ties with the largest."""
    best = scores.max()
    return int((scores >= best - tie * abs(best)).argmax())


def strongest(problem: Problem, scores: Reals) -> Indices:
    """Return the prefix, filled up to P sensors with the highest scores, in rising order."""
    tie = TIE * (np.abs(scores).max() or 1.0)
    ranked = scores - tie * np.arange(len(scores))
    ranked[problem.fixed] = np.inf
    return np.sort(np.argsort(-ranked)[: problem.n_select])
