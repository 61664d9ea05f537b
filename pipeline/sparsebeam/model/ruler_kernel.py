"""The search for a hole-free line of few sensors, known as a sparse ruler with few marks."""

import numpy as np

from sparsebeam.jit import helper, kernel
from sparsebeam.numpy_types import Indices


@kernel("(i8, i8)")
def find_ruler(length: int, most: int) -> Indices:
    """Return at most `most` marks in 0…length that measure every lag, or none if impossible.

    The longest missing lag has the fewest places to go, so branch on where its pair is. k marks
    make k(k − 1)/2 pairs, which limits how many of them may repeat a lag. Every level adds a
    mark and tries each of its places once, so the search ends.
    """
    spare = most * (most - 1) // 2 - length
    marks, pairs_at = np.zeros(most + 2, np.int64), np.zeros(length + 1, np.int64)
    # For each level: the lag to cover, its next place, and the number of marks on entry.
    lags, places, counts = np.zeros((3, most + 1), np.int64)
    marks[1], pairs_at[length], count, repeats = length, 1, 2, 0
    lags[0], counts[0], depth = length - 1, 2, 0
    while depth >= 0:
        while count > counts[depth]:
            count -= 1
            repeats += _count_pairs(marks, count, pairs_at, -1)
        place, lag = places[depth], lags[depth]
        # At the top, the other place for lag length − 1 is only the mirror image.
        if place > (length - lag if depth else 0):
            depth -= 1
            continue
        places[depth] += 1
        for mark in (place, place + lag):
            if mark not in marks[:count]:
                marks[count] = mark
                repeats += _count_pairs(marks, count, pairs_at, 1)
                count += 1
        if count <= most and repeats <= spare:
            while lag > 0 and pairs_at[lag]:
                lag -= 1
            if lag == 0:
                return marks[:count]
            depth += 1
            lags[depth], places[depth], counts[depth] = lag, 0, count
    return marks[:0]


@helper
def _count_pairs(marks: Indices, newest: int, pairs_at: Indices, sign: int) -> int:
    """Add the newest mark's pairs to the count at each lag, or with a `sign` of −1 remove them.

    Return the change in the number of pairs that repeat a lag.
    """
    change = 0
    for i in range(newest):
        lag = abs(marks[i] - marks[newest])
        change += sign * (pairs_at[lag] > (sign < 0))
        pairs_at[lag] += sign
    return change
