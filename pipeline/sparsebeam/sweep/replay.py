"""Running one stored trial again, in this process, where a debugger can reach it."""

import time
from collections.abc import Callable

import numpy as np

from sparsebeam.designer.evaluation import evaluate
from sparsebeam.designer.result import Result
from sparsebeam.errors import InputError
from sparsebeam.methods.contract import Design
from sparsebeam.plugins.python.loading import seed_global_generators
from sparsebeam.report.statistics.analysis import Analysis
from sparsebeam.report.statistics.means import TIE_DB
from sparsebeam.scenes.jammers import draw_jammers
from sparsebeam.scenes.trials import Trials
from sparsebeam.store.status import Status, has_result
from sparsebeam.sweep.stored_designs import lacks_weights, read_designs, stored_answers
from sparsebeam.sweep.stored_run import StoredRun


def replay(
    run: StoredRun, label: str, doa: float, trial: int, say: Callable[[str], None]
) -> Result:
    """Run today's code for a method on one trial, and `say` how that compares with the store.

    Return the new design, or the stored one if the method was given as a Python object. A plug-in's
    exceptions pass through.
    """
    store, setup, indices = run.store, run.setup, range(trial, trial + 1)
    doa += 0.0  # a float, and never -0.0, since its text seeds the draws
    store.require_labels([label])
    run.require(doa, indices)
    method = run.method(label)

    say(f"{label} at DOA {doa:g}, trial {trial}")
    for name, values in draw_jammers(setup, doa, indices).items():
        say(f"{name}: {' '.join(f'{value:.2f}' for value in values[0])}")
    names = "sinr_db", "upper_bound_db", "selection", "message"
    stored = store.read_many(names, label, doa, indices)
    status, before = Status(stored["status"][0]), np.flatnonzero(stored["selection"][0]).tolist()
    outcome = f"{before}, SINR {stored['sinr_db'][0]:.4f} dB" if before else stored["message"][0]
    say(f"stored: {status.name.lower()} {outcome}".strip())
    if method and method.plugin:
        say(f"code:   {method.plugin.place}")
    for change in run.scene_changes() + (run.method_changes(method) if method else []):
        say(f"{change} This is with today's.")

    trials = run.trials(doa, indices)
    if method is None:
        say(
            f"{label} was given as a Python object, so only Python can run it again:\n"
            f"  (trial,) = sparsebeam.trials(run={str(store.run)!r}, doas=[{doa!r}], "
            f"first_trial={trial}, trials=1)\n  trial.design(your_function)"
        )
        return stored_design(run, trials, label)
    function, problems = method.load(), trials.problems(method.view)
    problem = problems[0]
    seed_global_generators(problem.seed)
    started = time.perf_counter()
    answer = function(problem)
    milliseconds = 1e3 * (time.perf_counter() - started)
    design = evaluate(trials, method.view, problems, problems.checked(answer))
    now = "rounded" if design.rounded else "ok"
    say(f"now:    {now} {design.selection}, SINR {design.sinr_db:.4f} dB, in {milliseconds:.3g} ms")
    for name, value in (design.metrics | design.diagnostics).items():
        say(f"{name}: {value}")
    if has_result(stored["status"])[0]:
        verdict = "is the same as" if before == design.selection else "differs from"
        say(f"The selection {verdict} the stored one.")
        if before != design.selection and stored["upper_bound_db"] > stored["sinr_db"] + TIE_DB:
            say("That search ran out of budget, so another release or CPU may end elsewhere.")
    return design


def stored_design(run: StoredRun, trials: Trials, label: str) -> Result:
    """Evaluate a method's stored selection on one trial, with its own weights if it has any."""
    stored = read_designs(run.store, label, trials.doa, trials.indices)
    if not stored["selection"].any():
        raise InputError(f"{label} has no stored selection for this trial.")
    problems = trials.problems(view := run.view(label))
    answers = stored_answers(stored)
    own = answers.weights[0] if answers.weights.any() else None
    result = evaluate(trials, view, problems, Design(answers.chosen[0].tolist(), weights=own))
    lost = " Its own weights were not kept." if lacks_weights(trials, problems, stored)[0] else ""
    result.notes.append(f"This is the stored selection.{lost}")
    return result


def reference_design(run: StoredRun, label: str, doa: float, trial: int) -> Result | None:
    """Return the reference method's stored design for this trial, to show beside that of `label`.

    Return None if there is none, or if `label` is itself the reference.
    """
    reference, indices = Analysis(run.store).reference, range(trial, trial + 1)
    if reference is None or reference == label:
        return None
    if not run.store.read("selection", reference, doa, indices).any():
        return None
    return stored_design(run, run.trials(doa, indices), reference)
