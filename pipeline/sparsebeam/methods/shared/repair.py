"""Making a relaxation's answer keep the rules that the relaxation cannot express."""

import dataclasses
import functools
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np

from sparsebeam.methods.contract import Design, Problem, rules_of
from sparsebeam.methods.shared.ties import ON_THRESHOLD, TIE
from sparsebeam.model.completion import first_allowed_in_order
from sparsebeam.model.signals import Jammers
from sparsebeam.model.sinr import optimum_weights
from sparsebeam.numpy_types import Indices, Reals

Method = TypeVar("Method", bound=Callable[..., Design])


def repaired(problem: Problem, design: Design, weights: Reals) -> Design:
    """Return the design if it is allowed, or else the allowed array that its weights point to.

    `weights` holds a non-negative score for each slot, such as |w|. A design that had to be changed
    is marked as rounded.
    """
    if not problem.constraints.beyond_prefix or problem.allows(design.selection):
        return design
    return dataclasses.replace(
        design, selection=_allowed_array_from(problem, weights), rounded=True
    )


def _allowed_array_from(problem: Problem, weights: Reals) -> Indices:
    """Build an allowed array by taking slots from the largest weight down, where the rules let it.

    A sparse solution says nothing of the slots that it switched off. Those follow in the order of
    their optimum weights in the full array.
    """
    slots = np.arange(len(weights))
    full = np.abs(optimum_weights(problem.rxx, problem.factor, slots))
    shares = weights / (weights.max() or 1.0)
    scores = np.where(shares > ON_THRESHOLD, shares, ON_THRESHOLD * full / full.max())
    return first_allowed_in_order(rules_of(problem), np.argsort(TIE * slots - scores))


def on_usable_slots(method: Method) -> Method:
    """Wrap a method so that it sees only the slots that it may select, and weights no others."""

    @functools.wraps(method)
    def restricted(problem: Problem, **parameters: Any) -> Design:
        if not problem.constraints.beyond_prefix or rules_of(problem).usable.all():
            return method(problem, **parameters)
        slots = rules_of(problem).usable.nonzero()[0]
        design = method(_restricted_to(problem, slots), **parameters)
        design.selection = slots[np.asarray(design.selection)]
        if design.weights is not None:
            weights = np.zeros(len(problem.rxx), complex)
            weights[slots] = design.weights
            design.weights = weights
        return design

    return cast(Method, restricted)


def _restricted_to(problem: Problem, slots: Indices) -> Problem:
    """Return the problem as it would be if the array had only these slots."""
    block, jammers = np.ix_(slots, slots), problem.jammers
    return dataclasses.replace(
        problem,
        rxx=problem.rxx[block],
        rs=problem.rs[block],
        fixed=np.searchsorted(slots, problem.fixed),
        positions=problem.positions[slots],
        steering=problem.steering[slots],
        factor=problem.factor[slots],
        jammers=jammers and Jammers(jammers.steering[slots], jammers.powers),
        constraints=problem.constraints.among(slots),
    )
