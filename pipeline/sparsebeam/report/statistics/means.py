"""Means and paired differences of SINRs in dB, with 95% intervals. NaN marks a missing trial.

The `linear` mean, which the paper's figures use, averages linear SINR and then converts to dB.
Its interval comes from the delta method. The `db` mean averages the dB values.
"""

import math
from collections.abc import Iterable
from typing import Literal, NamedTuple

import numpy as np
from scipy.special import stdtrit

from sparsebeam.numpy_types import Reals

Mean = Literal["linear", "db"]
MEANS: dict[Mean, str] = {"linear": "mean of linear SINR", "db": "mean of SINR in dB"}

TIE_DB = 1e-6
"""SINRs this close are equal, and a bound this close is a proof."""


class Estimate(NamedTuple):
    value: float = math.nan
    variance: float = math.nan
    freedom: float = 0.0
    trials: int = 0

    @property
    def half_width(self) -> float:
        """Of Student's 95% interval."""
        return float(stdtrit(self.freedom, 0.975) * math.sqrt(self.variance))


def mean_sinr(sinr_db: Reals, mean: Mean) -> Estimate:
    """Of trials (trial,), or (doa, trial) with the DOAs weighted equally."""
    rows = (row[~np.isnan(row)] for row in np.atleast_2d(sinr_db))
    return _pooled(_estimate(*_linearised(row, mean)) for row in rows if len(row))


def paired_difference(first_db: Reals, second_db: Reals, mean: Mean) -> Estimate:
    """First minus second, over the trials that both finished."""
    estimates = []
    for first, second in zip(np.atleast_2d(first_db), np.atleast_2d(second_db), strict=True):
        if (both := ~np.isnan(first + second)).any():
            (a, of_a), (b, of_b) = _linearised(first[both], mean), _linearised(second[both], mean)
            estimates.append(_estimate(a - b, of_a - of_b))
    return _pooled(estimates)


def win_tie_loss(first_db: Reals, second_db: Reals) -> tuple[float, float, float]:
    """The first method's shares of the trials that both finished."""
    lead = first_db - second_db
    counts = [(lead > TIE_DB).sum(), (np.abs(lead) <= TIE_DB).sum(), (lead < -TIE_DB).sum()]
    win, tie, loss = (float(count / sum(counts)) if sum(counts) else math.nan for count in counts)
    return win, tie, loss


def _linearised(sinr_db: Reals, mean: Mean) -> tuple[float, Reals]:
    """The mean in dB, and each trial's first-order effect on it."""
    if mean == "db":
        return float(sinr_db.mean()), sinr_db
    powers = np.exp(sinr_db * (math.log(10) / 10))
    return 10 * math.log10(powers.mean()), powers * (10 / math.log(10) / powers.mean())


def _estimate(value: float, effects: Reals) -> Estimate:
    count = len(effects)
    variance = float(effects.var(ddof=1)) / count if count > 1 else math.nan
    return Estimate(value, variance, count - 1, count)


def _pooled(estimates: Iterable[Estimate]) -> Estimate:
    """The average of independent estimates, with Welch's degrees of freedom."""
    if not (parts := list(estimates)):
        return Estimate()
    values, variances, freedoms, trials = np.array(parts).T
    spread = (variances**2 / np.maximum(freedoms, 1)).sum()
    freedom = variances.sum() ** 2 / spread if spread > 0 else freedoms.sum()
    variance = variances.sum() / len(parts) ** 2
    return Estimate(float(values.mean()), float(variance), float(freedom), int(trials.sum()))
