"""Sorting by counting how many scores beat each one, with no branches for the CPU to mispredict.

The order is that of `sort_descending`.
"""

from typing import NamedTuple

import numpy as np

from sparsebeam.jit import helper, inlined, leaf
from sparsebeam.methods.shared.lanes import Table, in_lanes, spread, table
from sparsebeam.methods.shared.linalg_kernel import sort_descending
from sparsebeam.methods.shared.ties import TIE
from sparsebeam.numpy_types import Indices, Reals

_SCORE, _LEVEL, _AHEAD = range(3)


class Ranking(NamedTuple):
    """An order of slots, and the memory that `rank` needs to sort it.

    Attributes:
        order:      The slots.
        placed:     The new order, while it is being built.
        next_place: For each count of higher scores, where the next slot with that count goes.
        counts:     For each slot, its score; the level that another must be under to be beaten by
                    it; and the count of scores that beat it.
    """

    order: Indices
    placed: Indices
    next_place: Indices
    counts: Table


@helper
def ranking_of(size: int) -> Ranking:
    """Return a ranking of `size` slots, in the order of their indices."""
    order, placed = np.empty(size, np.int64), np.empty(size, np.int64)
    for n in range(size):
        order[n] = n
    return Ranking(order, placed, np.empty(size, np.int64), table((size,), 3))


@leaf
def rank(ranking: Ranking, scores: Reals) -> None:
    """Sort `ranking.order` by falling score. Ties keep their order."""
    order, counts = ranking.order, ranking.counts
    for i in range(len(order)):
        score = scores[order[i]]
        counts[_SCORE, i], counts[_LEVEL, i] = score, score - TIE * abs(score)
    for h in in_lanes(counts):
        ahead, own = spread(0.0), counts[_SCORE, h]
        for i in range(len(order)):
            ahead += counts[_LEVEL, i] > own
        counts[_AHEAD, h] = ahead
    if _place_by_counts(ranking):
        for i in range(len(order)):
            order[i] = ranking.placed[i]
    else:
        sort_descending(order, len(order), scores)


@inlined
def _place_by_counts(ranking: Ranking) -> bool:
    """Place each slot behind those that beat it, and behind the earlier ones that tie with it.

    Returns False if two slots claim one place, which happens when ties form a chain whose ends do
    not tie.
    """
    order, placed, next_place, counts = ranking
    for i in range(len(order)):
        placed[i], next_place[i] = -1, i
    for i in range(len(order)):
        ahead = int(counts[_AHEAD, i])
        place = next_place[ahead]
        if placed[place] >= 0:
            return False
        placed[place], next_place[ahead] = order[i], place + 1
    return True
