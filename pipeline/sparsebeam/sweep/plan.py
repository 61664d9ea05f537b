"""Planning a sweep, with every check that can be made before a worker starts."""

import contextlib
import dataclasses
import json
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from sparsebeam.config.composition import Point
from sparsebeam.config.schema import SweepConfig
from sparsebeam.config.unused_keys import require_overrides_used
from sparsebeam.errors import InputError, suggest
from sparsebeam.methods.catalogue import built_ins
from sparsebeam.metrics.catalogue import built_in_metric
from sparsebeam.metrics.columns import SCORES
from sparsebeam.plugins.edits.copies import PluginCopy
from sparsebeam.plugins.edits.files import Files
from sparsebeam.plugins.method_settings import check_section
from sparsebeam.plugins.method_spec import MethodSpec
from sparsebeam.plugins.metric_spec import MetricSpec, resolve_metric
from sparsebeam.plugins.scene_spec import SceneSpec
from sparsebeam.scenes.settings import SweepSetup
from sparsebeam.scenes.trials import Trials
from sparsebeam.store.lock import require_writable
from sparsebeam.store.manifest import FOLDER, SCENE, Manifest, MethodRecord
from sparsebeam.sweep.code_copies import describe_copy
from sparsebeam.sweep.method_choice import choose_methods
from sparsebeam.sweep.preflight import Preflight
from sparsebeam.user_paths import user_path

_FIRST_STAGE = 100  # fewer trials would too often give an interval that is narrow by chance


@dataclass(frozen=True)
class Plan:
    """One point's checked config, with its methods, metrics and scene resolved."""

    config: SweepConfig
    setup: SweepSetup
    scene: SceneSpec | None
    sample_trial: Trials
    """One sample trial, on which the scene and the methods were checked."""
    methods: list[MethodSpec]
    left_out: dict[str, str]
    """In a multirun, the methods that do not apply at this point, each with the reason."""
    metrics: list[MetricSpec]
    root: Path
    """The `out` folder, which in a multirun holds a folder for each point."""
    run: Path
    """The folder that holds this point's store."""
    swept: dict[str, Any]
    """The values of the swept keys at this point. It is empty for a single run."""
    caveats: list[str]
    added_reference: str | None
    """The label of the search for the true optimum, if that was added without being listed."""
    files_on_import: dict[str, Files]
    """By label, the files that each plug-in read when the driver tried importing it."""

    @property
    def methods_and_metrics(self) -> list[MethodSpec | MetricSpec]:
        return [*self.methods, *self.metrics]

    @property
    def plugins(self) -> dict[str, PluginCopy]:
        """The user's code, by the labels that the store gives it."""
        scene = {SCENE: self.scene.plugin} if self.scene else {}
        return {each.label: each.plugin for each in self.methods_and_metrics if each.plugin} | scene

    @property
    def plugins_by_use(self) -> dict[str, PluginCopy]:
        """The user's code, by the `use` that names it in the config, such as mine.py:select."""
        scene = {str(self.setup.scenario.use): self.scene.plugin} if self.scene else {}
        return {each.use: each.plugin for each in self.methods_and_metrics if each.plugin} | scene

    @property
    def trials(self) -> range:
        return range(self.config.first_trial, self.config.first_trial + self.config.trials)

    @property
    def stages(self) -> list[range]:
        """The ranges of trials to fill in turn: just one, or with `precision_db` growing ones."""
        return [self.trials] if self.config.precision_db is None else [*growing_stages(self.trials)]

    def manifest(self, trials: range) -> Manifest:
        """Return the manifest of a store that would hold these trials of the plan, and no more."""
        setup = self.setup.model_dump(mode="json")
        scene: dict[str, Any] | None = None
        if self.scene:
            # The scene's path is kept out of the setup, so that moving its file changes nothing.
            plugin = self.scene.plugin
            setup["scenario"] |= {"use": plugin.label, "depends": None}
            scene = {"use": plugin.place, "depends": list(plugin.data_hashes), "code": plugin.code}
            scene["presumes"] = self.scene.presumes
        return Manifest(
            setup=setup,
            scene=scene,
            positions=self.sample_trial.aperture.positions.tolist(),
            methods=[self._record(method) for method in self.methods],
            doas=sorted(self.config.doas),
            first_trial=trials.start,
            end_trial=trials.stop,
            config=json.loads(self.config.model_dump_json()),
            point=self.swept,
            left_out=self.left_out,
            copies={x: describe_copy(each) for x, each in self.plugins.items() if not each.packed},
            columns=[*SCORES, *(metric.column for metric in self.metrics)],
        )

    def _record(self, method: MethodSpec) -> MethodRecord:
        plugin = method.plugin
        sees_truth = not self.sample_trial.is_estimated(method.view)
        return MethodRecord(
            label=method.label,
            title=method.title,
            use=plugin.place if plugin else method.use,
            depends=list(plugin.data_hashes) if plugin else [],
            identity=method.identity,
            fingerprint=method.fingerprint,
            finds_optimum=sees_truth and not plugin and built_ins()[method.use].seeks_optimum,
        )


def growing_stages(trials: range) -> Iterator[range]:
    """Yield the first 100 trials, then ranges that grow by half, and at last all the trials.

    >>> [len(part) for part in growing_stages(range(300))]
    [100, 150, 225, 300]
    """
    count = _FIRST_STAGE
    while count < len(trials):
        yield trials[:count]
        count += count // 2
    yield trials


def make_plan(point: Point, preflight: Preflight | None = None) -> Plan:
    """Check a point's config and return its plan. Raise InputError if it cannot work."""
    config = SweepConfig.parse(point.config)
    scenario, setup = config.scenario, config.setup()
    check_section(config.method)
    require_overrides_used(point, config)
    # The sample trial is at the DOA nearest broadside, where sources are best told apart.
    doa, files_on_import = min(config.doas, key=lambda doa: abs(doa - 90)), {}
    copy = point.in_memory.get(SCENE) or point.in_memory.get(scenario.use or "")
    if scene := SceneSpec.of(scenario, copy):
        with contextlib.nullcontext(preflight) if preflight else Preflight() as trying:
            sample_trial, files_on_import[SCENE] = trying.draw_scene(scene, config, doa)
        scene = dataclasses.replace(scene, presumes=sample_trial.scenes.presumes)
    else:
        sample_trial = Trials(setup, doa, range(1))

    methods, left_out, added_reference = choose_methods(point, config, sample_trial)
    labels = [*(method.label for method in methods), *left_out]
    metrics = _metrics(point, config, labels)
    labels += [metric.label for metric in metrics]
    for label in config.recompute:
        if label not in labels:
            raise InputError(f"recompute: {label!r} is not in this run. {suggest(label, labels)}")

    root = user_path(config.out)
    run = point.folder or root / point.name
    require_writable(run)
    if not point.folder:
        _require_one_layout(root, multirun=bool(point.swept))
    return Plan(
        config=config,
        setup=setup,
        scene=scene,
        sample_trial=sample_trial,
        files_on_import=files_on_import,
        methods=methods,
        metrics=metrics,
        root=root,
        run=run,
        swept=point.swept,
        caveats=list(_caveats(sample_trial, methods)),
        added_reference=added_reference,
        left_out=left_out,
    )


def _metrics(point: Point, config: SweepConfig, labels: list[str]) -> list[MetricSpec]:
    """Resolve the config's metrics. Raise InputError if one does not apply, or its name is taken.

    No metric may have one of the methods' `labels`, since `recompute` takes both kinds of name.
    """
    metrics = [resolve_metric(item, point.in_memory) for item in config.metrics]
    names = [metric.label.lower() for metric in metrics]
    aperture, sources = config.scenario.array.aperture(), config.scenario.sources_at(config.doas[0])
    for metric in metrics:
        if names.count(metric.label.lower()) > 1 or metric.label in labels:
            raise InputError(
                f"metrics: {metric.label!r} also names another metric or a method. Drop one, or "
                "give it a label."
            )
        if metric.plugin:
            continue
        if reason := built_in_metric(metric.label).objection(aperture, sources):
            raise InputError(
                f"The metric {metric.label} does not apply to this scenario: {reason}. "
                "Leave it out of `metrics`."
            )
    return metrics


def _caveats(sample_trial: Trials, methods: list[MethodSpec]) -> Iterator[str]:
    """Yield warnings about the prefixes and the scene that are no reason to refuse the sweep."""
    yield from filter(None, (method.prefix.caveat for method in methods))
    values = np.linalg.eigvalsh(sample_trial.scenes.rn[0])
    if sample_trial.setup.scenario.use and (values[0] > 10 or np.median(values) < 0.1):
        yield (
            f"The scene's noise floor is about {values[0]:.2g}. Methods' parameters and loading "
            "are meant for a noise power near 1, so scale the scene to that."
        )


def _require_one_layout(root: Path, *, multirun: bool) -> None:
    """Raise InputError if a single run and a multirun would share the folder `root`.

    A store at the top of a multirun's folder would hide its points.
    """
    if multirun and (root / FOLDER).exists():
        raise InputError(f"{root} holds a single run. Give the multirun another `out`.")
    if not multirun and any(root.glob(f"*=*/{FOLDER}")):
        raise InputError(
            f"{root} holds a multirun. To add a point, use -m and list an old value beside the "
            "new one; nothing is computed twice. Or choose another `out`."
        )
