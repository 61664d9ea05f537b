"""Making the points for `resume`, from a stored run's own settings and its own copy of the code."""

import dataclasses
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from sparsebeam.config.composition import Point
from sparsebeam.config.schema import SweepConfig
from sparsebeam.errors import DoesNotApply, InputError
from sparsebeam.inputs.validation import as_list
from sparsebeam.plugins.edits.copies import IN_MEMORY, PluginCopy
from sparsebeam.plugins.method_settings import resolve_method
from sparsebeam.plugins.metric_spec import resolve_metric
from sparsebeam.report.statistics.multirun import is_point_of
from sparsebeam.store.manifest import SCENE, Manifest
from sparsebeam.store.reader import Store, open_stores
from sparsebeam.sweep.code_copies import load_copy
from sparsebeam.sweep.stored_run import StoredRun, locate_plugin

Compose = Callable[[Mapping[str, Any]], Sequence[Point]]
"""A function that applies the user's overrides to a run's settings, and returns the points."""

_FIXED_KEYS = ("out", "seed", "draws", "scenario", "snapshots", "estimate")


def resumed_points(run: Path, compose: Compose, say: Callable[[str], None]) -> list[Point]:
    """Return a point for the run in this folder, or one for each run of a multirun."""
    points, left_alone = [], list[str]()
    for store in open_stores([run]):
        point, relisted = _resumed(store, run, compose)
        points.append(point)
        left_alone += [name for name in _given_as_objects(store.manifest) if name not in relisted]
    for label in dict.fromkeys(left_alone):
        say(f"{label} was given as a Python object, so it is left as it is. To go on, list it.")
    return points


def _resumed(store: Store, run: Path, compose: Compose) -> tuple[Point, set[str]]:
    """Return the point that resumes one store, and the labels that the user has listed anew.

    Methods and metrics with those labels use today's files, and all others the run's copies.
    """
    manifest, folder = store.manifest, run if is_point_of(store, run) else store.run
    own: dict[str, Any] = _stored_settings(store) | {"out": str(folder)}
    point, *others = compose(own)
    if others or point.swept:
        raise InputError("`resume` takes one value for each key. To add points, use `run -m`.")
    for key in point.overridden:
        if key.split(".")[0] in _FIXED_KEYS:
            raise InputError(f"{key} is the run's own. For another, use `run` with a new `out`.")
    config, relisted = dict(point.config), set[str]()
    for key in ("methods", "metrics"):
        added = list(as_list(config[key])) if key in point.overridden else []
        new = {_label_of(item, key, point) for item in added if item not in own[key]}
        staying = [item for item in own[key] if _stored_label(item) not in new]
        config[key] = staying + [item for item in added if item not in staying]
        relisted |= new
    copies: dict[str, PluginCopy] = {}
    for label in [SCENE, *map(_stored_label, [*own["methods"], *own["metrics"]])]:
        if label in relisted:
            continue
        if copy := load_copy(store, label):
            copies[label] = copy
        elif label in manifest.labels:
            _require_file(own["method"][label]["use"], label)
    in_memory = {**point.in_memory, **copies}
    point = dataclasses.replace(
        point, config=config, swept=manifest.point, folder=store.run, in_memory=in_memory
    )
    return point, relisted


def _stored_settings(store: Store) -> dict[str, Any]:
    """Return the config of the run's latest command, widened to all that the store holds."""
    manifest, run = store.manifest, StoredRun(store)
    config, objects = manifest.config | manifest.setup, _given_as_objects(manifest)
    if scene := manifest.scene:
        config["scenario"] = config["scenario"] | {
            "use": locate_plugin(scene["use"]),
            "depends": scene["depends"] or None,
        }
    labels = [label for label in manifest.labels if label not in objects]
    trials = len(manifest.trials)
    return config | {
        "doas": store.doas,
        "first_trial": manifest.first_trial,
        "trials": max(trials, config["trials"]) if config["precision_db"] else trials,
        "methods": labels,
        "method": config["method"] | {label: run.entry(label) for label in labels},
        "metrics": [
            _metric_entry(manifest, name) for name in manifest.metrics if name not in objects
        ],
        "recompute": [],
        "dry_run": False,
    }


def _metric_entry(manifest: Manifest, name: str) -> str | dict[str, Any]:
    """Return the item of the config's `metrics` that defines a stored metric."""
    column, copy = manifest.metrics[name], manifest.copies.get(name)
    if copy is None:
        return name
    return {
        "use": copy["place"],
        "label": name,
        "title": column.title,
        "unit": column.unit or None,
        "depends": list(copy["data_hashes"]) or None,
        **column.function["parameters"],
    }


def _given_as_objects(manifest: Manifest) -> list[str]:
    """Return the labels of the methods and metrics that came as Python objects, with no file."""
    methods = [label for label, each in manifest.records.items() if each.use.startswith(IN_MEMORY)]
    own_metrics = (name for name, column in manifest.metrics.items() if column.function)
    return methods + [name for name in own_metrics if name not in manifest.copies]


def _require_file(use: str, label: str) -> None:
    """Raise InputError if a plug-in's file is gone, since earlier releases kept no copy."""
    file = Path(use.rsplit(":", 1)[0])
    if file.suffix in (".py", ".m") and not file.is_file():
        raise InputError(
            f"The release that stored {label} kept no copy of {file}, which is gone. Go to the "
            "folder where it is now, or list it in `methods`."
        )


def _stored_label(item: str | Mapping[str, Any]) -> str:
    return item if isinstance(item, str) else item["label"]


def _label_of(item: Any, key: str, point: Point) -> str:
    """Return the label of an item that the user has listed under `key`, "methods" or "metrics"."""
    config = SweepConfig.parse(point.config)
    if key == "metrics":
        return resolve_metric(item, point.in_memory).label
    try:
        return resolve_method(item, config.method, config.scenario, in_memory=point.in_memory).label
    except DoesNotApply as refusal:
        return refusal.label
