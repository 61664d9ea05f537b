"""Trying a method or a scene on a few trials, in a sandbox, before a sweep is spent on it."""

import contextlib
import dataclasses
import functools
import time
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from sparsebeam.errors import RunError
from sparsebeam.model.completion import example_array
from sparsebeam.model.constraints import Rules
from sparsebeam.model.prefixes import Prefix
from sparsebeam.plugins.method_spec import MethodSpec
from sparsebeam.plugins.sandbox.designs import run_trials
from sparsebeam.plugins.sandbox.messages import MethodRequest
from sparsebeam.plugins.sandbox.process import Sandbox
from sparsebeam.plugins.sandbox.scenes import sandboxed_draw
from sparsebeam.plugins.sandbox.shared_memory import capacity
from sparsebeam.plugins.scene_spec import SceneSpec
from sparsebeam.scenes.scoring import score
from sparsebeam.scenes.settings import Setup
from sparsebeam.scenes.trials import Trials
from sparsebeam.store.status import Status

_TRIALS_PER_DOA = 5
_SECONDS_PER_CHECK = 3.0


@dataclass(frozen=True)
class CheckResult:
    """The outcome of one of the checks that `sparsebeam check` prints."""

    check: str
    passed: bool
    detail: str
    matters: bool = True
    """Whether failing is a fault. If not, it only limits the scenarios that the method can take."""


def same_scene(first: Trials, second: Trials) -> bool:
    """Return whether the first scene of each of two Trials is the same, but for rounding error."""

    def matrices(trials: Trials) -> tuple[np.ndarray, ...]:
        return trials.scenes.rn[0], trials.scenes.sources[0].rs, trials.scenes.presumed[0].rs

    pairs = zip(matrices(first), matrices(second), strict=True)
    return all(np.abs(one - other).max() <= 1e-9 * np.abs(one).max() for one, other in pairs)


def examine(
    method: MethodSpec | None,
    scene: SceneSpec | None,
    *,
    setup: Setup,
    doas: list[float],
    timeout: float | None,
) -> Iterator[CheckResult]:
    """Yield the findings on a user's scene, if there is one, and then on the method, if any.

    If the scenes or the selections are not valid, the checks that would need them are left out.
    """
    count = min(_TRIALS_PER_DOA, capacity(setup.scenario.array.aperture().size))
    doas, started = doas[:: max(len(doas) // 11, 1)], time.perf_counter()
    with contextlib.ExitStack() as stack:
        draw = None
        if scene:
            sandbox = stack.enter_context(Sandbox(scene.plugin, quiet=True))
            draw = sandboxed_draw(sandbox, scene, timeout)
        try:
            batches = [Trials(setup, doa, range(count), own_scenes=draw) for doa in doas]
            again = Trials(setup, doas[-1], range(1), own_scenes=draw)
        except RunError as error:
            yield CheckResult("gives valid scenes", False, str(error))
            return
    if scene:
        spent = f"{count * len(doas)} trials in {time.perf_counter() - started:.1f} s"
        yield CheckResult("gives valid scenes", True, spent)
        repeats = same_scene(batches[-1], again)
        advice = "one trial gave two scenes. Use scene.rng, and keep no state"
        yield CheckResult("gives the same scene twice", repeats, "1 trial" if repeats else advice)
    if method:
        yield from _examine_method(method, batches, timeout)


def _examine_method(
    method: MethodSpec, batches: list[Trials], timeout: float | None
) -> Iterator[CheckResult]:
    """Check that a method gives valid selections, repeats them, and keeps a prefix."""
    scenario = batches[0].setup.scenario
    rules = method.constraints.words(scenario.select)
    with Sandbox(method.plugin, quiet=True) as sandbox:
        attempt = functools.partial(_attempt, sandbox, timeout)
        check = f"gives valid selections ({rules})" if rules else "gives valid selections"
        finding, first = attempt(check, method, batches)
        yield finding
        if not finding.passed:
            return
        finding, again = attempt("gives the same answer twice", method, batches[:1])
        common = min(len(first[0]), len(again[0])) if again else 0
        if finding.passed and not np.array_equal(first[0][:common], again[0][:common]):
            advice = "the same problem gave another selection. Use problem.rng, and keep no state"
            finding = CheckResult(finding.check, False, advice)
        yield finding
        if not method.constraints.fixed and scenario.select > 1:
            prefix = _example_prefix(batches[0].problems(method.view).rules)
            constraints = dataclasses.replace(method.constraints, fixed=prefix)
            hybrid = dataclasses.replace(method, prefix=Prefix(prefix), constraints=constraints)
            finding, _ = attempt(f"keeps the prefix {list(prefix)}", hybrid, batches[:3])
            if not finding.passed:
                detail = f"no, which matters only if you set scenario.fixed ({finding.detail})"
                finding = CheckResult(finding.check, False, detail, matters=False)
            yield finding


def _example_prefix(rules: Rules) -> tuple[int, ...]:
    """Return one or two slots, near the ends of the array, that the rules let a selection keep."""
    slots = list(range(len(rules.points)))
    if rules.constraints.beyond_prefix:
        slots = example_array(rules).nonzero()[0].tolist()
    return tuple(sorted({slots[1], slots[-2 if rules.n_select > 2 else 1]}))


def _attempt(
    sandbox: Sandbox, timeout: float | None, check: str, method: MethodSpec, batches: list[Trials]
) -> tuple[CheckResult, list[np.ndarray]]:
    """Run the method on these batches for a few seconds, as the check with this name.

    Return the finding and, if it passed, the selections for each batch that was reached.
    """
    selections, seconds, sinr_db = [], list[float](), list[float]()
    for trials in batches:
        problems = trials.problems(method.view)
        budget = _SECONDS_PER_CHECK / len(batches)
        request = MethodRequest(
            method=method, problems=problems, seconds=budget, forbid_writes=True
        )
        replies = run_trials(sandbox, request, timeout)
        if replies.load_error:
            return CheckResult(check, False, f"cannot be loaded: {replies.load_error}"), []
        for index, fault in replies.faults.items():
            status = Status(replies.records["status"][index]).name.lower()
            cause = (fault.traceback or fault.message).strip()
            detail = f"{status} at DOA {trials.doa:g}, trial {index}: {cause}"
            return CheckResult(check, False, detail), []
        selections.append(replies.answers().chosen)
        seconds.extend(replies.records["seconds"])
        sinr_db.extend(score(trials.scenes, problems, replies.answers()).sinr_db)
        if sum(seconds) > _SECONDS_PER_CHECK:
            break
    detail = f"{len(seconds)} trials, {np.median(seconds) * 1e3:.3g} ms each"
    detail += f", median SINR {np.median(sinr_db):.1f} dB"
    return CheckResult(check, True, detail), selections
