"""The measure by which `precision_db` stops a sweep.

It is taken only once a stage's trials are all done, so where a sweep stops depends on its results,
and not on the number or speed of its workers.
"""

import itertools
from collections.abc import Sequence

import numpy as np

from sparsebeam.report.statistics.means import MEANS, mean_of, paired_difference
from sparsebeam.store.reader import Store


def widest_interval(
    store: Store, labels: Sequence[str], doas: Sequence[float], trials: range
) -> float:
    """Return the largest 95% half-width, in dB, of the difference in SINR between two methods.

    That is over every pair, every DOA and both kinds of mean. A lone method's own mean takes the
    place of a difference. The result is infinite if any interval is undefined.
    """
    widths = [0.0]
    for doa in doas:
        results = [store.read("sinr_db", label, doa, trials) for label in labels]
        for mean in MEANS:
            pairs = itertools.combinations(results, 2)
            widths += [paired_difference(*pair, mean).half_width for pair in pairs]
            if len(results) == 1:
                widths.append(mean_of(results[0], mean).half_width)
    return float(np.max(np.where(np.isnan(widths), np.inf, widths)))
