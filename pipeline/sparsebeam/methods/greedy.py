"""Local search: add or remove one sensor at a time, or exchange two.

Selections S are compared by J(S) = λmax(R[S,S]⁻¹·Rs[S,S]), with the R of `ranking_covariance`. On
exact data J is the SINR. Of steps that tie, the one at the lowest index is taken. Under
constraints, a step is taken only if it leaves a way to end at an allowed array.
"""

from collections.abc import Callable

import numpy as np

from sparsebeam.methods.contract import Problem, free_slots, ranking_covariance, rules_of
from sparsebeam.methods.declaration import built_in
from sparsebeam.methods.shared.tableau import Tableau
from sparsebeam.methods.shared.tally import Tally
from sparsebeam.methods.shared.ties import first_best
from sparsebeam.model.completion import Choices
from sparsebeam.numpy_types import Indices, Reals

ORIGIN = "standard local search"


@built_in("Backward greedy", revision=2, origin=ORIGIN)
def greedy_backward(problem: Problem) -> Indices:
    """From the full array, drop the sensor that costs least until P are left.

    Each step removes the sensor k, outside the prefix, that maximises the SINR of what is left:

        S ← S − {k},  k = argmax SINR(S − {k})
    """
    return _remove_greedily(problem)[0].selected.nonzero()[0]


@built_in("Forward greedy", revision=2, origin=ORIGIN)
def greedy_forward(problem: Problem) -> Indices:
    """From the prefix, add the sensor that gains most until there are P.

    Each step adds the slot k that maximises the SINR:

        S ← S + {k},  k = argmax SINR(S + {k})
    """
    covariance = ranking_covariance(problem)
    tableau = Tableau.empty(covariance, problem.factor)
    tie = Tableau.full(covariance, problem.factor).tie(problem.rxx)
    for sensor in problem.fixed:
        tableau.toggle(sensor)
    may_keep = Choices(rules_of(problem)).keep if problem.constraints.beyond_prefix else None
    for _ in range(problem.n_select - len(problem.fixed)):
        _toggle_best(tableau, (~tableau.selected).nonzero()[0], tie, may_keep)
    return tableau.selected.nonzero()[0]


def swap(problem: Problem, tally: Tally | None = None) -> Indices:
    """Return backward greedy's array, improved by the best exchange of sensors until none gains.

    Each look at all the exchanges counts as an iteration, the last and fruitless one included.
    """
    tally = tally or Tally()
    tableau, tie = _remove_greedily(problem)
    free, seen = free_slots(problem), set()
    can_exchange = len(problem.fixed) < problem.n_select < tableau.size
    # Rounding error could make two equal arrays each look better than the other.
    while can_exchange and bytes(tableau.selected) not in seen:
        seen.add(bytes(tableau.selected))
        leaving, entering = free[tableau.selected[free]], free[~tableau.selected[free]]
        values = tableau.after_swapping(leaving, entering).ravel()
        now = tableau.value()
        if problem.constraints.beyond_prefix:
            chosen = tableau.selected.nonzero()[0]
            _strike_out_disallowed(problem, values, chosen, leaving, entering)
        best = first_best(values, tie)
        tally.count(now)
        if values[best] <= now * (1 + tie):
            break
        tableau.toggle(entering[best % len(entering)])
        tableau.toggle(leaving[best // len(entering)])
    return tableau.selected.nonzero()[0]


def _remove_greedily(problem: Problem) -> tuple[Tableau, float]:
    """Run backward greedy. Return its tableau, and the relative difference at which SINRs tie."""
    tableau, free = Tableau.full(ranking_covariance(problem), problem.factor), free_slots(problem)
    tie = tableau.tie(problem.rxx)
    may_drop = Choices(rules_of(problem)).drop if problem.constraints.beyond_prefix else None
    for _ in range(tableau.size - problem.n_select):
        _toggle_best(tableau, free[tableau.selected[free]], tie, may_drop)
    return tableau, tie


def _toggle_best(
    tableau: Tableau, sensors: Indices, tie: float, permits: Callable[[int], bool] | None
) -> None:
    """Add or remove the sensor that leaves the highest SINR, of those that the rules permit."""
    values = tableau.after_toggling(sensors)
    best = first_best(values, tie)
    while permits and not permits(sensors[best]):
        sensors, values = np.delete(sensors, best), np.delete(values, best)
        best = first_best(values, tie)
    tableau.toggle(sensors[best])


def _strike_out_disallowed(
    problem: Problem, values: Reals, chosen: Indices, leaving: Indices, entering: Indices
) -> None:
    """Set to 0 the SINR of each exchange, in the order (leaving, entering), that breaks a rule."""
    rules = rules_of(problem)
    for row, sensor in zip(values.reshape(len(leaving), -1), leaving, strict=True):
        row[~rules.allow(np.where(chosen == sensor, entering[:, None], chosen))] = 0
