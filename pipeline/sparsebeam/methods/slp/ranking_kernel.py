"""`sort_descending` by counting, which has no branches for the CPU to guess wrongly."""

from typing import NamedTuple

import numpy as np

from sparsebeam.jit import helper, leaf
from sparsebeam.methods.shared.lanes import Table, in_lanes, spread, table
from sparsebeam.methods.shared.linalg_kernel import sort_descending
from sparsebeam.methods.shared.ties import TIE
from sparsebeam.numpy_types import Indices, Reals

_SCORE, _LEVEL, _AHEAD = range(3)


class Ranking(NamedTuple):
    order: Indices
    spare: Indices
    counts: Table


@helper
def ranking_of(size: int) -> Ranking:
    ranking = Ranking(np.empty(size, np.int64), np.empty(size, np.int64), table((size,), 3))
    for n in range(size):
        ranking.order[n] = n
    return ranking


@leaf
def rank(ranking: Ranking, scores: Reals) -> None:
    """Sort `order` by falling score. Ties keep their order."""
    order, spare, counts = ranking
    for i in range(len(order)):
        score, spare[i] = scores[order[i]], -1
        counts[_SCORE, i], counts[_LEVEL, i] = score, score - TIE * abs(score)
    for h in in_lanes(counts):
        ahead, own = spread(0.0), counts[_SCORE, h]
        for i in range(len(order)):
            ahead += counts[_LEVEL, i] > own
        counts[_AHEAD, h] = ahead
    if _seat(ranking):
        for i in range(len(order)):
            order[i] = spare[i]
    else:
        sort_descending(order, len(order), scores)


@leaf
def _seat(ranking: Ranking) -> bool:
    """Put each in `spare`, behind those that beat it and the earlier ones that tie with it.

    False if ties form a chain whose ends do not tie, for then counts do not decide the order.
    """
    order, spare, counts = ranking
    for i in range(len(order)):
        ahead = place = int(counts[_AHEAD, i])
        while place < len(order) and spare[place] >= 0:
            if counts[_AHEAD, spare[place]] != ahead:
                return False
            place += 1
        if place == len(order):
            return False
        spare[place] = i
    for i in range(len(order)):
        spare[i] = order[spare[i]]
    return True
