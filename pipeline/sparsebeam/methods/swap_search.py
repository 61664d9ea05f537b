"""Swap search as a method. `greedy.swap` does the work, and some of `exact`'s searches use it."""

from sparsebeam.methods import greedy
from sparsebeam.methods.contract import Design, Problem
from sparsebeam.methods.declaration import built_in
from sparsebeam.methods.shared.tally import Tally


@built_in("Swap search", revision=2, origin=greedy.ORIGIN)
def swap(problem: Problem, *, record_objective: bool = False) -> Design:
    """Improve backward greedy's array by the best exchange of two sensors, until none gains.

    Each step takes out a sensor m, outside the prefix, and puts in a slot n:

        S ← S − {m} + {n},  (m, n) = argmax SINR(S − {m} + {n})

    An iteration is one look at all the exchanges. The last finds none that gains.

    Args:
        record_objective: Also report, for each iteration, the linear SINR; or, on estimated data,
                          the source's share of the output power.
    """
    tally = Tally(record_objective)
    return Design(greedy.swap(problem, tally), metrics=tally.metrics())
