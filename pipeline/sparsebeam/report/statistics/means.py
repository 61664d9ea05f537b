"""Means and paired differences, with 95% intervals. NaN marks a missing trial.

The `linear` mean, which the paper's figures use, averages linear SINR and then converts to dB.
Its interval comes from the delta method. The `db` mean is the plain average of the values.
Values are (doa, trial), or (trial,) for one DOA.
"""

import math
from typing import Any, Literal, NamedTuple

import numpy as np
from scipy.special import stdtrit

from sparsebeam.numpy_types import Mask, Reals

Mean = Literal["linear", "db"]
MEANS: dict[Mean, str] = {"linear": "mean of linear SINR", "db": "mean of SINR in dB"}

TIE_DB = 1e-6
"""SINRs this close are equal, and a bound this close is a proof."""


class Estimate(NamedTuple):
    """Each field is a number, or an array with one for each DOA."""

    value: Any = math.nan
    variance: Any = math.nan
    freedom: Any = 0.0
    trials: Any = 0

    @property
    def half_width(self) -> Any:
        """The half-width of Student's 95% interval."""
        width = stdtrit(self.freedom, 0.975) * np.sqrt(self.variance)
        return width if width.ndim else float(width)


def mean_of(values: Reals, mean: Mean, *, by_doa: bool = False) -> Estimate:
    """The mean at each DOA, or the average of those."""
    rows = np.atleast_2d(values)
    counted = ~np.isnan(rows)
    return _estimate(*_linearised(rows, counted, mean), counted, by_doa)


def paired_difference(first: Reals, second: Reals, mean: Mean, *, by_doa: bool = False) -> Estimate:
    """First minus second, over the trials that both finished."""
    first, second = np.atleast_2d(first, second)
    both = ~np.isnan(first + second)
    first_mean, first_effects = _linearised(first, both, mean)
    second_mean, second_effects = _linearised(second, both, mean)
    return _estimate(first_mean - second_mean, first_effects - second_effects, both, by_doa)


def win_tie_loss(
    first: Reals, second: Reals, tie: Reals | float = TIE_DB, axis: int | None = None
) -> tuple[Any, Any, Any]:
    """The shares of the trials that both finished in which the first is higher, equal and lower."""
    lead = first - second
    counts = np.array([each.sum(axis) for each in (lead > tie, abs(lead) <= tie, lead < -tie)])
    win, equal, loss = _ratio(counts, counts.sum(axis=0)).tolist()
    return win, equal, loss


def _linearised(rows: Reals, counted: Mask, mean: Mean) -> tuple[Reals, Reals]:
    """Each row's mean, and each trial's first-order effect on it, which is 0 if it is missing."""
    values = np.where(counted, rows if mean == "db" else np.exp(rows * (math.log(10) / 10)), 0)
    average = _ratio(values.sum(axis=1), counted.sum(axis=1))
    deviations = np.where(counted, values - average[:, None], 0)
    if mean == "db":
        return average, deviations
    return 10 * np.log10(average), deviations / average[:, None] * (10 / math.log(10))


def _estimate(value: Reals, effects: Reals, counted: Mask, by_doa: bool) -> Estimate:
    count = counted.sum(axis=1)
    freedom = np.maximum(count - 1, 0)
    each = Estimate(value, _ratio((effects**2).sum(axis=1), count * freedom), freedom, count)
    return each if by_doa else _pooled(*(field[count > 0] for field in each))


def _pooled(values: Reals, variances: Reals, freedoms: Reals, trials: Reals) -> Estimate:
    """The average of independent estimates, with Welch's degrees of freedom."""
    if not len(values):
        return Estimate()
    spread = (variances**2 / np.maximum(freedoms, 1)).sum()
    freedom = variances.sum() ** 2 / spread if spread > 0 else freedoms.sum()
    variance = variances.sum() / len(values) ** 2
    return Estimate(float(values.mean()), float(variance), float(freedom), int(trials.sum()))


def _ratio(total: np.ndarray, count: np.ndarray) -> Reals:
    return total / np.where(count > 0, count, np.nan)
