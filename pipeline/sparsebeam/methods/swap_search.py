"""Swap search as a method. `greedy.swap` does the work, and also gives `exact` its start."""

from sparsebeam.methods import greedy
from sparsebeam.methods.contract import Design, Problem
from sparsebeam.methods.declaration import built_in
from sparsebeam.methods.shared.tally import Tally


@built_in("Swap search", revision=2, origin=greedy.ORIGIN)
def swap(problem: Problem, *, record_objective: bool = False) -> Design:
    """Improve backward greedy's array by the best exchange of two sensors, until none gains."""
    tally = Tally(record_objective)
    return Design(greedy.swap(problem, tally), metrics=tally.metrics())
