"""Choosing which of the listed methods a sweep can run."""

from typing import Any, NamedTuple

import numpy as np

from sparsebeam.config.composition import Point
from sparsebeam.config.schema import TRUE_OPTIMUM, SweepConfig
from sparsebeam.errors import DoesNotApply, InputError
from sparsebeam.estimators.catalogue import ESTIMATORS
from sparsebeam.estimators.coarray import require_every_lag
from sparsebeam.model.coarray import Coarray
from sparsebeam.model.feasibility import require_possible
from sparsebeam.plugins.method_settings import resolve_method
from sparsebeam.plugins.method_spec import MethodSpec
from sparsebeam.scenes.settings import require_look_error_applies
from sparsebeam.scenes.trials import Trials


class MethodChoice(NamedTuple):
    """The fields of a `Plan` that concern its methods."""

    methods: list[MethodSpec]
    left_out: dict[str, str]
    added_reference: str | None


def choose_methods(point: Point, config: SweepConfig, first: Trials) -> MethodChoice:
    """Resolve the listed methods, and check that each can take the sample trial `first`.

    A method that does not apply is an error in a single run, and is left out in a multirun. If
    methods are not shown the true covariances, a search on those is put first, as the reference for
    their losses.
    """
    methods, refusals = list[MethodSpec](), list[DoesNotApply]()

    def add(item: Any) -> None:
        try:
            method = resolve_method(
                item,
                config.method,
                config.scenario,
                backend=config.backend,
                estimate=config.estimate,
                in_memory=point.in_memory,
            )
            require_feasible(method, first)
            methods.append(method)
        except DoesNotApply as refusal:
            refusals.append(refusal)

    for item in config.methods:
        add(item)
    labels = [method.label for method in methods] + [refusal.label for refusal in refusals]
    if twice := next((label for label in labels if labels.count(label) > 1), None):
        raise InputError(f"methods: two are labelled {twice!r}. Drop one, or give it a label.")
    if refusals and not (point.swept and methods):
        raise refusals[0]
    if lacks_reference := first.inexact and TRUE_OPTIMUM not in labels:
        add(TRUE_OPTIMUM)
        methods.insert(0, methods.pop())
    left_out = {refusal.label: refusal.reason for refusal in refusals}
    return MethodChoice(methods, left_out, methods[0].label if lacks_reference else None)


def require_feasible(method: MethodSpec, first: Trials) -> None:
    """Raise DoesNotApply if the method cannot take these trials, or InputError if none could."""
    label, scenario = method.label, first.setup.scenario
    if method.constraints == scenario.rules():
        require_possible(method.constraints.on(first.aperture.positions, scenario.select))
    try:
        _require_enough_data(method, first)
        problems = first.problems(method.view)
        require_possible(problems.rules)
    except InputError as error:
        raise DoesNotApply(f"{label}: {error}", label, str(error)) from None
    if reason := method.objection(problems[0]):
        message = f"{label} cannot take this scenario: {reason}. Change `methods`."
        raise DoesNotApply(message, label, reason)


def _require_enough_data(method: MethodSpec, first: Trials) -> None:
    """Raise InputError if the method's estimator cannot work with the data that it would get."""
    setup, aperture, prefix = first.setup, first.aperture, method.prefix.indices
    estimator, settings = ESTIMATORS[method.estimator], first.settings_for(method.view)
    require_look_error_applies(settings, setup.scenario)
    if estimator.fits and settings.signal_free:
        raise InputError(
            f"the {method.estimator} estimator looks for the source in the data, so it cannot take "
            "estimate.signal_free. Use another."
        )
    if estimator.prefix_only and len(prefix) < min(2, aperture.size):
        raise InputError(
            f"the {method.estimator} estimator needs prefixed sensors. Set "
            "scenario.fixed=mra, or give this method a `fixed` of its own."
        )
    if method.estimator == "coarray":
        require_every_lag(Coarray.of(aperture, np.array(prefix)))
    elif (
        method.knows != "truth"
        and not estimator.fits
        and (setup.snapshots or aperture.size) < aperture.size
        and not settings.loading
    ):
        raise InputError(
            f"with {setup.snapshots} snapshots of {aperture.size} sensors the sample covariance is "
            "singular. Add diagonal loading, such as estimate.loading=1, use "
            "estimate.estimator=fit, or take more snapshots."
        )
