"""Trying a method on a few trials, in a sandbox, before a sweep is spent on it."""

import dataclasses
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from sparsebeam.errors import InputError
from sparsebeam.model.prefixes import Prefix
from sparsebeam.plugins.files import Files
from sparsebeam.plugins.method_spec import MethodSpec
from sparsebeam.plugins.sandbox.designs import run_method
from sparsebeam.plugins.sandbox.messages import Request
from sparsebeam.plugins.sandbox.process import Sandbox
from sparsebeam.plugins.sandbox.shared_memory import capacity
from sparsebeam.scenes.scoring import score
from sparsebeam.scenes.settings import Setup
from sparsebeam.scenes.trials import Trials
from sparsebeam.store.status import Status

_TRIALS_PER_DOA = 5
_SECONDS_PER_CHECK = 3.0


@dataclass(frozen=True)
class Finding:
    check: str
    passed: bool
    detail: str


def try_import(method: MethodSpec, trials: Trials, timeout: float | None) -> Files:
    """Import a plug-in here, so that a typo costs no place in the queue. Returns what it read."""
    request = Request(method=method, problems=trials.problems(method.view), seconds=0.0)
    with Sandbox(method.plugin, quiet=True) as sandbox:
        if reason := sandbox.submit(request, timeout):
            raise InputError(f"{method.label} cannot be loaded: {reason}")
        return sandbox.files


def examine(
    method: MethodSpec, setup: Setup, doas: list[float], timeout: float | None
) -> Iterator[Finding]:
    """Later checks are left out once one has failed."""
    scenario = setup.scenario
    size = scenario.array.aperture().size
    count = min(_TRIALS_PER_DOA, capacity(size, scenario.select))
    batches = [Trials(setup, doa, range(count)) for doa in doas[:: max(len(doas) // 11, 1)]]
    with Sandbox(method.plugin, quiet=True) as sandbox:

        def attempt(
            check: str, spec: MethodSpec, these: list[Trials]
        ) -> tuple[Finding, list[np.ndarray]]:
            return _attempt(check, sandbox, spec, these, timeout)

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
    selections, seconds, sinr_db = [], list[float](), list[float]()
    for trials in batches:
        problems = trials.problems(method.view)
        budget = _SECONDS_PER_CHECK / len(batches)
        request = Request(method=method, problems=problems, seconds=budget, audit=True)
        replies = run_method(sandbox, request, timeout)
        if replies.load_error:
            return Finding(check, False, f"cannot be loaded: {replies.load_error}"), []
        for index, fault in replies.faults.items():
            status = Status(replies.records["status"][index]).name.lower()
            detail = (fault.traceback or fault.message).strip()
            return Finding(
                check, False, f"{status} at DOA {trials.doa:g}, trial {index}: {detail}"
            ), []
        selections.append(replies.answers().chosen)
        seconds.extend(replies.records["seconds"])
        sinr_db.extend(score(trials.scenes, problems, replies.answers()).sinr_db)
        if sum(seconds) > _SECONDS_PER_CHECK:
            break
    detail = f"{len(seconds)} trials, {np.median(seconds) * 1e3:.3g} ms each"
    detail += f", median SINR {np.median(sinr_db):.1f} dB"
    return Finding(check, True, detail), selections
