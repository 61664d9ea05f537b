"""Means and paired differences, with Student's 95% intervals.

Values have shape (doa, trial), or (trial,) for one DOA, and NaN marks a missing trial. Each DOA is
averaged by itself. Its n values x give the mean m, and e is one value's linearised deviation:

    "db":      m = Σ x / n                               e = x − m
    "linear":  m = 10 log₁₀ ḡ, with g = 10^(x/10)        e = (10 / ln 10) (g − ḡ) / ḡ
               and ḡ = Σ g / n

The variance of m is v = Σ e² / (n (n − 1)), with ν = n − 1 degrees of freedom. For the linear mean,
which the paper's figures use, that is the delta method. The "db" mean is the plain average, and so
also serves for values in other units.

The D DOAs that have any values are then averaged with equal weight, as independent estimates:

    m = Σ m_d / D        v = Σ v_d / D²        ν = (Σ v_d)² / Σ (v_d² / ν_d)    (Welch)
"""

import math
from typing import Any, Literal, NamedTuple

import numpy as np
from scipy.special import stdtrit

from sparsebeam.numpy_types import Mask, Reals

Mean = Literal["linear", "db"]
MEANS: dict[Mean, str] = {"linear": "mean of linear SINR", "db": "mean of SINR in dB"}

TIE_DB = 1e-6
"""Two SINRs this close count as equal, and an upper bound this close proves a design optimal."""


class Estimate(NamedTuple):
    """A mean or a difference of means. Each field is a number, or an array with one for each DOA.

    Attributes:
        value:     the mean m, or NaN if there are no trials.
        variance:  the variance v of that mean, or NaN if a DOA has only one trial.
        freedom:   the degrees of freedom ν of that variance.
        trials:    the number of trials behind it.
    """

    value: Any = math.nan
    variance: Any = math.nan
    freedom: Any = 0.0
    trials: Any = 0

    @property
    def half_width(self) -> Any:
        """The half-width of the 95% interval: t(0.975, ν) √v, where t is Student's quantile."""
        width = stdtrit(self.freedom, 0.975) * np.sqrt(self.variance)
        return width if width.ndim else float(width)


def mean_of(values: Reals, mean: Mean, *, by_doa: bool = False) -> Estimate:
    """Return the average of the DOAs' means, or with `by_doa` the mean at each DOA."""
    rows = np.atleast_2d(values)
    counted = ~np.isnan(rows)
    return _estimate(*_linearised(rows, counted, mean), counted, by_doa)


def paired_difference(first: Reals, second: Reals, mean: Mean, *, by_doa: bool = False) -> Estimate:
    """Return the mean of `first` minus that of `second`, over the trials that both finished.

    The deviations e are subtracted trial by trial, so what the two share cancels. At each DOA:

        m = m₁ − m₂        v = Σ (e₁ − e₂)² / (n (n − 1))

    The DOAs are then averaged, unless `by_doa` is set.
    """
    first, second = np.atleast_2d(first, second)
    both = ~np.isnan(first + second)
    first_mean, first_effects = _linearised(first, both, mean)
    second_mean, second_effects = _linearised(second, both, mean)
    return _estimate(first_mean - second_mean, first_effects - second_effects, both, by_doa)


def win_tie_loss(
    first: Reals, second: Reals, tie: Reals | float = TIE_DB, axis: int | None = None
) -> tuple[Any, Any, Any]:
    """Return the shares of trials in which `first` is higher than, equal to and below `second`.

    Values are equal if |first − second| ≤ `tie`. Only trials that both finished count, and the
    shares are NaN if there are none. They are taken along `axis`, or over all the trials.
    """
    lead = first - second
    counts = np.array([each.sum(axis) for each in (lead > tie, abs(lead) <= tie, lead < -tie)])
    win, equal, loss = _ratio(counts, counts.sum(axis=0)).tolist()
    return win, equal, loss


def _linearised(rows: Reals, counted: Mask, mean: Mean) -> tuple[Reals, Reals]:
    """Return each row's mean m, and each trial's deviation e, which is 0 if not `counted`."""
    values = np.where(counted, rows if mean == "db" else np.exp(rows * (math.log(10) / 10)), 0)
    average = _ratio(values.sum(axis=1), counted.sum(axis=1))
    deviations = np.where(counted, values - average[:, None], 0)
    if mean == "db":
        return average, deviations
    return 10 * np.log10(average), deviations / average[:, None] * (10 / math.log(10))


def _estimate(value: Reals, effects: Reals, counted: Mask, by_doa: bool) -> Estimate:
    """Return the estimate from each DOA's mean m (`value`) and deviations e (`effects`)."""
    count = counted.sum(axis=1)
    freedom = np.maximum(count - 1, 0)
    each = Estimate(value, _ratio((effects**2).sum(axis=1), count * freedom), freedom, count)
    return each if by_doa else _pooled(*(field[count > 0] for field in each))


def _pooled(values: Reals, variances: Reals, freedoms: Reals, trials: Reals) -> Estimate:
    """Return the average of independent estimates, with Welch's degrees of freedom."""
    if not len(values):
        return Estimate()
    spread = (variances**2 / np.maximum(freedoms, 1)).sum()
    freedom = variances.sum() ** 2 / spread if spread > 0 else freedoms.sum()
    variance = variances.sum() / len(values) ** 2
    return Estimate(float(values.mean()), float(variance), float(freedom), int(trials.sum()))


def _ratio(total: np.ndarray, count: np.ndarray) -> Reals:
    """Return total / count, with NaN where the count is 0."""
    return total / np.where(count > 0, count, np.nan)
