"""Trying a method on a few trials, in a sandbox, before a sweep is spent on it."""

import dataclasses
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from sparsebeam.errors import InputError
from sparsebeam.model.prefixes import Prefix
from sparsebeam.plugins.method_spec import MethodSpec
from sparsebeam.plugins.sandbox.parent import Sandbox
from sparsebeam.plugins.sandbox.shared_memory import Request, capacity
from sparsebeam.scenes.trials import Trials
from sparsebeam.store.status import Status
from sparsebeam.sweep.block import score
from sparsebeam.sweep.plan import Plan

_TRIALS_PER_DOA = 5
_SECONDS_PER_CHECK = 3.0


@dataclass(frozen=True)
class Finding:
    check: str
    passed: bool
    detail: str


def require_loadable(plan: Plan) -> None:
    """Import each plug-in once here, so that a typo does not cost a place in the queue."""
    for method in plan.methods:
        plugin = method.plugin
        # Octave may exist only on the nodes.
        if plugin is None or (plugin.octave and plan.config.cluster.kind != "local"):
            continue
        series, _ = Trials(plan.setup, plan.config.doas[0], range(1)).shown_to(method)
        with Sandbox(quiet=True) as sandbox:
            reason = sandbox.load(Request(method, series, 0, 0.0), plan.config.timeout)
        if reason:
            raise InputError(f"{method.label} cannot be loaded: {reason}")


def examine(plan: Plan, method: MethodSpec) -> Iterator[Finding]:
    """Later checks are left out once one has failed."""
    scenario = plan.setup.scenario
    size = scenario.array.aperture().size
    doas = plan.config.doas[:: max(len(plan.config.doas) // 11, 1)]
    count = min(_TRIALS_PER_DOA, capacity(size, scenario.select))
    batches = [Trials(plan.setup, doa, range(count)) for doa in doas]
    with Sandbox(quiet=True) as sandbox:

        def attempt(
            check: str, spec: MethodSpec, these: list[Trials]
        ) -> tuple[Finding, list[np.ndarray]]:
            return _attempt(check, sandbox, spec, these, plan.config.timeout)

        finding, first = attempt("gives valid selections", method, batches)
        yield finding
        if not finding.passed:
            return
        finding, again = attempt("gives the same answer twice", method, batches[:1])
        common = min(len(first[0]), len(again[0])) if again else 0
        if finding.passed and not np.array_equal(first[0][:common], again[0][:common]):
            advice = "the same problem gave another selection. Use problem.rng, and keep no state"
            finding = Finding(finding.check, False, advice)
        yield finding
        if not method.fixed and scenario.select > 1:
            prefix = tuple(sorted({1 % size, size - 2 if scenario.select > 2 else 1 % size}))
            hybrid = dataclasses.replace(method, prefix=Prefix(prefix))
            yield attempt(f"keeps the prefix {list(prefix)}", hybrid, batches[:3])[0]


def _attempt(
    check: str, sandbox: Sandbox, method: MethodSpec, batches: list[Trials], timeout: float | None
) -> tuple[Finding, list[np.ndarray]]:
    selections, seconds = [], list[float]()
    for trials in batches:
        series, covariances = trials.shown_to(method)
        budget = _SECONDS_PER_CHECK / len(batches)
        request = Request(method, series, len(trials.indices), budget, audit=True)
        answers = sandbox.run(request, covariances, timeout)
        if answers.load_error:
            return Finding(check, False, f"cannot be loaded: {answers.load_error}"), []
        for index, fault in answers.faults.items():
            status = Status(answers.records["status"][index]).name.lower()
            detail = (fault.traceback or fault.message).strip()
            return Finding(
                check, False, f"{status} at DOA {trials.doa:g}, trial {index}: {detail}"
            ), []
        columns = score(trials, series.common, covariances, answers)
        selections.append(columns["selection"])
        seconds.extend(columns["seconds"])
        if sum(seconds) > _SECONDS_PER_CHECK:
            break
    detail = f"{len(seconds)} trials, {np.median(seconds) * 1e3:.3g} ms each"
    return Finding(check, True, detail), selections
