"""Local search: add or remove one sensor at a time, or exchange two."""

from sparsebeam.methods.contract import Problem, free_slots, ranking_covariance
from sparsebeam.methods.declaration import built_in
from sparsebeam.methods.shared.tableau import Tableau
from sparsebeam.methods.shared.ties import TIE, first_best
from sparsebeam.numpy_types import Indices

ORIGIN = "standard local search"
RELIABLE_TO = 1e7  # they delete sensors from an explicit inverse


@built_in("Backward greedy", revision=1, origin=ORIGIN, reliable_to=RELIABLE_TO)
def greedy_backward(problem: Problem) -> Indices:
    """From the full array, drop the sensor that costs least until P are left."""
    return _thinned(problem).selected.nonzero()[0]


@built_in("Forward greedy", revision=1, origin=ORIGIN)
def greedy_forward(problem: Problem) -> Indices:
    """From the prefix, add the sensor that gains most until there are P."""
    tableau = Tableau.empty(ranking_covariance(problem), problem.factor)
    for sensor in problem.fixed:
        tableau.toggle(sensor)
    for _ in range(problem.n_select - len(problem.fixed)):
        _toggle_best(tableau, (~tableau.selected).nonzero()[0])
    return tableau.selected.nonzero()[0]


@built_in("Swap search", revision=1, origin=ORIGIN, reliable_to=RELIABLE_TO)
def swap(problem: Problem) -> Indices:
    """From backward greedy's result, make the best exchange until none gains."""
    tableau, free = _thinned(problem), free_slots(problem)
    seen = set()
    # Rounding error could make two equal arrays each look better than the other.
    while (
        len(problem.fixed) < problem.n_select < tableau.size and bytes(tableau.selected) not in seen
    ):
        seen.add(bytes(tableau.selected))
        leaving, entering = free[tableau.selected[free]], free[~tableau.selected[free]]
        values = tableau.after_swapping(leaving, entering).ravel()
        best = first_best(values)
        if values[best] <= tableau.value() * (1 + TIE):
            break
        tableau.toggle(entering[best % len(entering)])
        tableau.toggle(leaving[best // len(entering)])
    return tableau.selected.nonzero()[0]


def _thinned(problem: Problem) -> Tableau:
    tableau, free = Tableau.full(ranking_covariance(problem), problem.factor), free_slots(problem)
    for _ in range(tableau.size - problem.n_select):
        _toggle_best(tableau, free[tableau.selected[free]])
    return tableau


def _toggle_best(tableau: Tableau, sensors: Indices) -> None:
    tableau.toggle(sensors[first_best(tableau.after_toggling(sensors))])
