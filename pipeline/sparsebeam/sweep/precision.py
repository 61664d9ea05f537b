"""Stopping once the intervals are narrow enough, at a point that only the results decide."""

import itertools
from collections.abc import Sequence

import numpy as np

from sparsebeam.report.statistics.means import MEANS, mean_of, paired_difference
from sparsebeam.store.reader import Store


def widest_interval(
    store: Store, labels: Sequence[str], doas: Sequence[float], trials: range
) -> float:
    """The largest 95% half-width, in dB, of any pair at any DOA under either kind of mean."""
    widths = [0.0]
    for doa in doas:
        results = [store.read("sinr_db", label, doa, trials) for label in labels]
        for mean in MEANS:
            pairs = itertools.combinations(results, 2)
            widths += [paired_difference(*pair, mean).half_width for pair in pairs]
            if len(results) == 1:
                widths.append(mean_of(results[0], mean).half_width)
    return float(np.max(np.where(np.isnan(widths), np.inf, widths)))
