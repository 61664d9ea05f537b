"""Planning and running every point of a command, and reporting those that failed."""

import contextlib
import dataclasses
import math
from collections.abc import Callable, Sequence
from pathlib import Path

from rich.console import Console

from sparsebeam.config.composition import Point
from sparsebeam.errors import InputError, RunError
from sparsebeam.plugins.python.loading import require_not_importing
from sparsebeam.report.words.commands import resume_command
from sparsebeam.scenes.description import describe
from sparsebeam.store.chunks import Damaged
from sparsebeam.store.reader import Store, holds_store
from sparsebeam.store.status import has_result
from sparsebeam.sweep.code_copies import code_from_before_requeue, save_code_for_requeue
from sparsebeam.sweep.interrupts import deferred_interrupts
from sparsebeam.sweep.plan import Plan, make_plan
from sparsebeam.sweep.preflight import Preflight
from sparsebeam.sweep.progress import Display
from sparsebeam.user_paths import user_path


def launch(points: Sequence[Point], console: Console, on_finish: Callable[[Path], None]) -> None:
    """Plan all the points, then run them in turn, and call `on_finish` with each one's folder.

    A point that fails does not stop the others. The InputError or RunError that is raised at the
    end names every one.
    """
    require_not_importing()
    display = Display(console)
    failures: dict[str, Exception] = {}
    plans: dict[str, Plan] = {}
    out = user_path(str(points[0].config["out"]))
    earlier = code_from_before_requeue(out, display.say)
    with Preflight(display.say) as preflight:
        for point in points:
            point = dataclasses.replace(point, in_memory={**earlier, **point.in_memory})
            try:
                plans[point.name] = _checked_plan(point, preflight, display.say)
            except InputError as error:
                failures[point.name] = error
    _require_each_method_applies(list(plans.values()))
    if plans:
        for name, failure in failures.items():
            display.say(f"Skipping {name}: {failure}")
        _describe_plans(plans, display.say)
        for group in _by_cluster(plans):
            failures |= _run_on_one_cluster(group, display, on_finish)
    if len(points) > 1:
        for name, plan in plans.items():
            if name not in failures and (labels := _methods_without_results(plan)):
                display.say(f"At {name} there are no results of {', '.join(labels)}.")
    if failures:
        raise _combined_error(failures, len(points))


def _describe_plans(plans: dict[str, Plan], say: Callable[[str], None]) -> None:
    """Say what each point simulates; in a dry run, as comments for the job script."""
    comment = "# " if all(plan.config.dry_run for plan in plans.values()) else ""
    for name, plan in plans.items():
        words = describe(plan.setup, plan.config.doas, presumes=plan.sample_trial.scenes.presumes)
        say(f"{comment}{name}: {words}" if name else comment + words)
        for label, reason in plan.left_out.items():
            say(f"{comment}At {name}, {label} is left out: {reason}.")
    for caveat in dict.fromkeys(c for plan in plans.values() for c in plan.caveats):
        say(caveat)


def _combined_error(failures: dict[str, Exception], point_count: int) -> Exception:
    """Return one error that names each point that failed. A single run's error stays as it is."""
    errors = list(failures.values())
    if point_count == 1:
        return errors[0]
    lines = [f"  {name}: {error}" for name, error in failures.items()]
    if len(errors) == point_count and len({*map(str, errors)}) == 1:
        lines = [f"  each: {errors[0]}"]
    kind = InputError if all(isinstance(error, InputError) for error in errors) else RunError
    return kind("\n".join([f"{len(errors)} of {point_count} points failed:", *lines]))


def _require_each_method_applies(plans: list[Plan]) -> None:
    """Raise InputError if every point leaves a method out, unless the suite has listed it."""
    if not plans or plans[0].config.suite:
        return
    for label, reason in plans[0].left_out.items():
        if all(label in plan.left_out for plan in plans):
            raise InputError(f"{label} cannot take any of these points: {reason}.")


def _by_cluster(plans: dict[str, Plan]) -> list[dict[str, Plan]]:
    """Group the points that can share a cluster. Each experiment's file may ask for its own."""
    groups: dict[tuple[bool, str], dict[str, Plan]] = {}
    for name, plan in plans.items():
        groups.setdefault((plan.config.dry_run, repr(plan.config.cluster)), {})[name] = plan
    return list(groups.values())


def _methods_without_results(plan: Plan) -> list[str]:
    if plan.config.dry_run:
        return []
    store = Store(plan.run)
    return [x for x in store.manifest.labels if not has_result(store.read("status", x)).any()]


def _checked_plan(point: Point, preflight: Preflight, say: Callable[[str], None]) -> Plan:
    """Make a point's plan, try importing its plug-ins, and compare it with any existing store."""
    plan = make_plan(point, preflight)
    # Imported only now, so that a config error does not wait for Zarr and Dask.
    from sparsebeam.sweep.compatibility import require_compatible

    is_local = plan.config.cluster.kind == "local"
    for spec in plan.methods_and_metrics:
        if spec.plugin and (is_local or not spec.plugin.octave):  # Octave may be only on the nodes
            plan.files_on_import[spec.label] = preflight.files_on_import(spec, plan.config.timeout)
    if holds_store(plan.run):
        with contextlib.suppress(Damaged):  # the driver repairs it, and then compares again
            require_compatible(Store(plan.run), plan, plan.stages[0], differing={})
        if not point.folder and (words := _growth_from_defaults(plan, point)):
            say(f"{words} To keep to the run's own settings: {resume_command(plan.run)}")
    return plan


def _growth_from_defaults(plan: Plan, point: Point) -> str:
    """Return a warning if keys that the user left out will enlarge the stored grid, or else ""."""
    stored = Store(plan.run).manifest
    grown = stored.union(plan.manifest(plan.trials))
    larger = {
        "doas": grown.doas != stored.doas,
        "trials": grown.end_trial != stored.end_trial and "first_trial" not in point.overridden,
        "first_trial": grown.first_trial != stored.first_trial,
    }
    if not (keys := [key for key in larger if larger[key] and key not in point.overridden]):
        return ""
    old, new = (f"{len(each.doas):,} × {len(each.trials):,}" for each in (stored, grown))
    return (
        f"With no {' or '.join(keys)} given, the defaults grow {plan.run} from {old} to {new} "
        "(DOAs × trials)."
    )


def _run_on_one_cluster(
    plans: dict[str, Plan], display: Display, on_finish: Callable[[Path], None]
) -> dict[str, Exception]:
    """Run these plans on one pool of workers, and return the errors of those that failed.

    Every store is made before the first is filled, so that `resume` can finish a multirun wherever
    it stopped.
    """
    from sparsebeam.cluster.fleet import ClusterError
    from sparsebeam.cluster.pool import Pool
    from sparsebeam.sweep.driver import Driver

    first = next(iter(plans.values()))
    timeout = max((plan.config.timeout or math.inf) for plan in plans.values())
    pool = Pool(first.config.cluster, first.root, timeout=timeout)
    for advice in pool.advice:
        display.say(f"# {advice}" if first.config.dry_run else advice)
    if first.config.dry_run:
        for plan in plans.values():
            labels = ", ".join(method.label for method in plan.methods)
            size = f"{len(plan.trials):,} trials at each of {len(plan.config.doas)} DOAs"
            display.say(f"# Would fill {plan.run} with {size}, for {labels}.")
        display.say(pool.describe())
        return {}
    failures: dict[str, Exception] = {}
    with deferred_interrupts() as check_interrupt, pool:
        plugins = {k: v for plan in plans.values() for k, v in plan.plugins_by_use.items()}
        save_code_for_requeue(first.root, plugins)
        if len(plans) > 1:
            for plan in plans.values():
                with contextlib.suppress(InputError, RunError):  # `Driver.run` raises it again
                    Driver(plan, pool, display, check_interrupt).prepare_store()
        for index, (name, plan) in enumerate(plans.items()):
            try:
                with Display(display.console) as bar:
                    Driver(plan, pool, bar, check_interrupt).run()
                on_finish(plan.run)
            except (InputError, RunError) as error:
                failures[name] = error
                if isinstance(error, ClusterError):
                    unreached = RunError("not started, since the cluster failed.")
                    return failures | dict.fromkeys(list(plans)[index + 1 :], unreached)
    return failures
