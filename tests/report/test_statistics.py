"""Means, paired differences and their intervals, on made-up values."""

import math

import numpy as np
import pytest
import scipy.stats

from sparsebeam.report.statistics.means import mean_of, paired_difference, win_tie_loss

NEPERS = math.log(10) / 10


def skewed_pair(rng, shape):
    """Draw SINRs like real ones: a ceiling minus a gamma variate, and a rival's that are lower."""
    first = 19 - rng.gamma(1.5, 2.0, shape)
    return first, first - rng.gamma(0.8, 1.5, shape)


def true_shortfall(shape, scale, mean):
    """Return how far subtracting a gamma variate, in dB, lowers this kind of mean."""
    return shape * scale if mean == "db" else shape * math.log1p(scale * NEPERS) / NEPERS


@pytest.mark.parametrize("mean", ["linear", "db"])
@pytest.mark.parametrize("shape", [(200,), (11, 30)])
def test_intervals_cover_the_truth_95_percent_of_the_time(mean, shape):
    rng, covered = np.random.default_rng(0), []
    level, lead = 19 - true_shortfall(1.5, 2.0, mean), true_shortfall(0.8, 1.5, mean)
    for _ in range(2000):
        first, second = skewed_pair(rng, shape)
        pairs = (mean_of(first, mean), level), (paired_difference(first, second, mean), lead)
        covered.append([abs(found.value - truth) <= found.half_width for found, truth in pairs])
    assert np.all(np.abs(np.mean(covered, axis=0) - 0.95) <= 0.02)


def test_the_two_means():
    assert mean_of(np.array([0.0, 20.0]), "db").value == 10
    assert mean_of(np.array([0.0, 20.0]), "linear").value == pytest.approx(10 * math.log10(50.5))


def test_doas_are_averaged_in_db_with_equal_weight():
    assert mean_of(np.array([[0, 0, 0], [20, np.nan, np.nan]]), "linear").value == pytest.approx(10)


def test_the_paired_interval_is_students():
    first, second = skewed_pair(np.random.default_rng(1), 12)
    low, high = scipy.stats.ttest_rel(first, second).confidence_interval()
    assert paired_difference(first, second, "db").half_width == pytest.approx((high - low) / 2)


def test_only_trials_that_both_finished_are_compared():
    first, second = np.array([5, 5, 5, -50, np.nan]), np.array([4, 5, 6, np.nan, 90])
    assert paired_difference(first, second, "db")[::3] == (0, 3)
    assert win_tie_loss(first, second) == (1 / 3, 1 / 3, 1 / 3)


def test_too_little_data_gives_nan_and_not_zero():
    assert math.isnan(mean_of(np.array([np.nan]), "linear").value)
    assert math.isnan(mean_of(np.array([3.0]), "linear").half_width)
