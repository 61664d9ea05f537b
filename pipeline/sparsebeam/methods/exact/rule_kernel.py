"""The rules beyond the prefix, in the form in which the searches' inner loops test them.

A *need* is a lag that a hole-free array must measure, or a group that must give its sensors.
`supplies[m, n]` is the number of the need that slots m and n serve together: a lag off the
diagonal, and a group on it. `needs` says how often each must be served. A selection is allowed if
it meets every need and holds no CLASH. With no rules, both tables are empty.
"""

import numpy as np

from sparsebeam.jit import helper, leaf
from sparsebeam.numpy_types import Indices

# In `supplies`, these mark two slots that may not both be selected, and two that serve no need.
# The numbers of the lags follow, and then those of the groups.
CLASH, NOTHING = 0, 1
NO_RULES = np.zeros((0, 0), np.int64), np.zeros(0, np.int64)


@helper
def keeps_rules(supplies: Indices, needs: Indices, chosen: Indices) -> bool:
    """Return whether these P slots are allowed, given that they hold the prefix."""
    if not len(needs):
        return True
    surplus = np.zeros(len(needs), np.int64)
    return count_surplus(supplies, needs, chosen, surplus) and surplus[CLASH] == 0


@leaf
def count_surplus(supplies: Indices, needs: Indices, slots: Indices, surplus: Indices) -> bool:
    """Write into `surplus` how far these slots exceed each need; return whether all are met."""
    for need in range(len(needs)):
        surplus[need] = -needs[need]
    for i in range(len(slots) if len(needs) else 0):
        for j in range(i + 1):
            surplus[supplies[slots[i], slots[j]]] += 1
    met = True
    for need in range(len(needs)):
        met &= surplus[need] >= 0
    return met
