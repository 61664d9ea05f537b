"""One stored trial again, in this process, where a debugger can reach it."""

import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from sparsebeam.errors import InputError
from sparsebeam.plugins.copies import PluginCopy, take_copy
from sparsebeam.plugins.files import changed_files
from sparsebeam.plugins.method_settings import resolve_method
from sparsebeam.plugins.method_spec import MethodSpec
from sparsebeam.plugins.python import seed_global_generators
from sparsebeam.plugins.scene_spec import SceneSpec
from sparsebeam.scenes.jammers import draw_jammers
from sparsebeam.scenes.scoring import Answers, score
from sparsebeam.scenes.settings import SweepSetup
from sparsebeam.scenes.trials import Trials
from sparsebeam.store.manifest import SCENE, Manifest, MethodRecord
from sparsebeam.store.reader import Store
from sparsebeam.store.status import Status, has_result


def replay(store: Store, label: str, doa: float, trial: int) -> Iterator[str]:
    """Yields the account line by line. A plug-in's exceptions pass through."""
    manifest = store.manifest
    store.require_labels([label])
    if doa not in manifest.doas:
        listed = ", ".join(f"{each:g}" for each in store.doas)
        raise InputError(f"{store.run} has no DOA {doa:g}. Choose from: {listed}.")
    if trial not in manifest.trials:
        raise InputError(
            f"{store.run} has trials {manifest.first_trial} to {manifest.end_trial - 1}."
        )
    record, setup = manifest.records[label], SweepSetup.parse(manifest.setup)
    method, doa, indices = _rebuilt(record, setup), doa + 0.0, range(trial, trial + 1)

    yield f"{label} at DOA {doa:g}, trial {trial}"
    for name, values in draw_jammers(setup, doa, indices).items():
        yield f"{name}: {' '.join(f'{value:.2f}' for value in values[0])}"
    stored = store.read_many(["sinr_db", "selection", "message"], label, doa, indices)
    status, before = Status(stored["status"][0]), np.flatnonzero(stored["selection"][0]).tolist()
    outcome: str = (
        f"{before}, SINR {stored['sinr_db'][0]:.4f} dB" if before else str(stored["message"][0])
    )
    yield f"stored: {status.name.lower()} {outcome}".strip()
    if method.identity != record.identity:
        yield "The method's code has changed since the run. This is today's code."
    if method.plugin:
        yield from _changed_files(manifest, label, method.plugin)

    draw = None
    if stored_scene := manifest.scene:
        scene = _rebuilt_scene(stored_scene, setup)
        if scene.plugin.code != stored_scene["code"]:
            yield "The scene's code has changed since the run. This is today's code."
        yield from _changed_files(manifest, SCENE, scene.plugin)
        draw = scene.in_this_process()
    trials = Trials(setup, doa, indices, own_scenes=draw)
    function, problems = method.load(), trials.problems(method.view)
    problem = problems[0]
    seed_global_generators(problem.seed)
    started = time.perf_counter()
    answer = function(problem)
    seconds = time.perf_counter() - started
    design = problems.checked(answer)
    (sinr_db,) = score(trials.scenes, problems, Answers.to_first(problems, design)).sinr_db
    now = "rounded" if design.rounded else "ok"
    yield f"now:    {now} {design.selection!s}, SINR {sinr_db:.4f} dB, in {seconds * 1e3:.3g} ms"
    for name, value in design.diagnostics.items():
        yield f"{name}: {value}"
    if has_result(stored["status"])[0]:
        verdict = "is the same as" if before == design.selection else "differs from"
        yield f"The selection {verdict} the stored one."


def _changed_files(manifest: Manifest, label: str, plugin: PluginCopy) -> Iterator[str]:
    for name in changed_files(manifest.files.get(label, {}), plugin.root):
        yield f"{name} has changed since the run. This is with today's file."


def _found_here(use: str) -> str:
    """A run that was copied from another machine may have its plug-in in the working folder."""
    place = Path(use.rsplit(":", 1)[0])
    moved = place.is_absolute() and not place.exists() and Path(place.name).exists()
    return use.removeprefix(f"{place.parent}/") if moved else use


def _rebuilt_scene(record: dict[str, Any], setup: SweepSetup) -> SceneSpec:
    plugin = take_copy(_found_here(record["use"]), record["depends"])
    return SceneSpec(plugin, setup.scenario.parameters, record["presumes"])


def _rebuilt(record: MethodRecord, setup: SweepSetup) -> MethodSpec:
    identity, use = record.identity, _found_here(record.use)
    entry = {key: identity[key] for key in ("fixed", "knows", "estimator")}
    entry |= {"use": use, "label": record.label, "depends": record.depends or None}
    return resolve_method(entry | identity["parameters"], {}, setup.scenario)
