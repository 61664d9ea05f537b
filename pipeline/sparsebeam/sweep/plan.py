"""A sweep that has passed every check that can be made before a worker starts."""

import dataclasses
import json
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from sparsebeam.config.composition import Point
from sparsebeam.config.idle_keys import require_overrides_used
from sparsebeam.config.schema import TRUE_OPTIMUM, SweepConfig
from sparsebeam.errors import InputError, suggest
from sparsebeam.estimators.catalogue import ESTIMATORS
from sparsebeam.estimators.coarray import require_every_lag
from sparsebeam.methods.catalogue import built_ins
from sparsebeam.metrics.catalogue import built_in_metric
from sparsebeam.metrics.columns import SCORES
from sparsebeam.model.coarray import Coarray
from sparsebeam.model.feasibility import require_possible
from sparsebeam.plugins.edits.copies import PluginCopy
from sparsebeam.plugins.edits.files import Files
from sparsebeam.plugins.method_settings import check_section, resolve_method
from sparsebeam.plugins.method_spec import MethodSpec
from sparsebeam.plugins.metric_spec import MetricSpec, resolve_metric
from sparsebeam.plugins.scene_spec import SceneSpec
from sparsebeam.scenes.settings import SweepSetup
from sparsebeam.scenes.trials import Trials
from sparsebeam.store.lock import require_writable
from sparsebeam.store.manifest import FOLDER, SCENE, Manifest, MethodRecord
from sparsebeam.sweep.caveats import caveats

FIRST_LOOK = 100  # fewer trials would too often give an interval that is narrow by chance


@dataclass(frozen=True)
class Plan:
    config: SweepConfig
    setup: SweepSetup
    scene: SceneSpec | None
    first: Trials
    """One trial, on which the scene and the methods were tried."""
    methods: list[MethodSpec]
    metrics: list[MetricSpec]
    root: Path
    """The `out` folder, which in a multirun holds a folder for each point."""
    run: Path
    swept: dict[str, Any]
    caveats: list[str]
    added_reference: str | None
    """The label of a search on the truth that the user did not list."""
    files_on_import: dict[str, Files]
    """What each plug-in read when it was tried here."""

    @property
    def plugins(self) -> dict[str, PluginCopy]:
        specs: list[MethodSpec | MetricSpec] = [*self.methods, *self.metrics]
        plugins = {each.label: each.plugin for each in specs if each.plugin}
        return plugins | {SCENE: self.scene.plugin} if self.scene else plugins

    @property
    def trials(self) -> range:
        return range(self.config.first_trial, self.config.first_trial + self.config.trials)

    @property
    def stages(self) -> list[range]:
        """The trials, or with `precision_db` ever more of them."""
        return [self.trials] if self.config.precision_db is None else [*checkpoints(self.trials)]

    def manifest(self, trials: range) -> Manifest:
        """Of a store with these trials and nothing else."""
        setup = self.setup.model_dump(mode="json")
        scene: dict[str, Any] | None = None
        if self.scene:
            # Moving the file changes nothing, so where it is stands apart from the setup.
            plugin = self.scene.plugin
            setup["scenario"] |= {"use": plugin.label, "depends": None}
            scene = {"use": plugin.place, "depends": list(plugin.data_hashes), "code": plugin.code}
            scene["presumes"] = self.scene.presumes
        return Manifest(
            setup=setup,
            scene=scene,
            positions=self.first.aperture.positions.tolist(),
            methods=[self._record(method) for method in self.methods],
            doas=sorted(self.config.doas),
            first_trial=trials.start,
            end_trial=trials.stop,
            config=json.loads(self.config.model_dump_json()),
            point=self.swept,
            columns=[*SCORES, *(metric.column for metric in self.metrics)],
        )

    def _record(self, method: MethodSpec) -> MethodRecord:
        plugin = method.plugin
        sees_truth = method.knows == "truth" or not self.first.inexact
        return MethodRecord(
            label=method.label,
            title=method.title,
            use=plugin.place if plugin else method.use,
            depends=list(plugin.data_hashes) if plugin else [],
            identity=method.identity,
            fingerprint=method.fingerprint,
            finds_optimum=sees_truth and not plugin and built_ins()[method.use].seeks_optimum,
        )


def checkpoints(trials: range) -> Iterator[range]:
    """The first 100 trials, then half as many again each time, then all.

    >>> [len(part) for part in checkpoints(range(300))]
    [100, 150, 225, 300]
    """
    count = FIRST_LOOK
    while count < len(trials):
        yield trials[:count]
        count += count // 2
    yield trials


def make_plan(point: Point) -> Plan:
    """Raises InputError for anything that could not work."""
    config = SweepConfig.parse(point.config)
    scenario, setup = config.scenario, config.setup()
    check_section(config.method)
    require_overrides_used(point, config)
    # The DOA nearest broadside, where several sources are best told apart.
    doa, files_on_import = min(config.doas, key=lambda doa: abs(doa - 90)), {}
    if scene := SceneSpec.of(scenario):
        from sparsebeam.plugins.check import try_scene

        first, files_on_import[SCENE] = try_scene(
            scene, setup, doa, config.first_trial, config.timeout
        )
        scene = dataclasses.replace(scene, presumes=first.scenes.presumes)
    else:
        first = Trials(setup, doa, range(1))

    def resolve(item: Any) -> MethodSpec:
        estimator = config.estimate.estimator
        return resolve_method(
            item,
            config.method,
            scenario,
            backend=config.backend,
            estimator=estimator,
            in_memory=point.in_memory,
        )

    methods = [resolve(item) for item in config.methods]
    lacks_reference = first.inexact and TRUE_OPTIMUM not in [method.label for method in methods]
    if lacks_reference:
        methods.insert(0, resolve(TRUE_OPTIMUM))
    labels = [method.label for method in methods]
    for label in labels:
        if labels.count(label) > 1:
            raise InputError(f"methods: two are labelled {label!r}. Drop one, or give it a label.")
    metrics = _metrics(point, config, labels)
    labels += [metric.label for metric in metrics]
    for label in config.recompute:
        if label not in labels:
            raise InputError(f"recompute: {label!r} is not in this run. {suggest(label, labels)}")
    for method in methods:
        require_feasible(method, first)

    root = Path(config.out).expanduser()
    require_writable(root / point.name)
    _require_one_layout(root, multirun=bool(point.swept))
    return Plan(
        config=config,
        setup=setup,
        scene=scene,
        first=first,
        files_on_import=files_on_import,
        methods=methods,
        metrics=metrics,
        root=root,
        run=root / point.name,
        swept=point.swept,
        caveats=list(caveats(first, methods)),
        added_reference=methods[0].label if lacks_reference else None,
    )


def _metrics(point: Point, config: SweepConfig, labels: list[str]) -> list[MetricSpec]:
    """`labels` are the methods'. `recompute` takes both kinds of name, so none may be shared."""
    metrics = [resolve_metric(item, point.in_memory) for item in config.metrics]
    names = [metric.label.lower() for metric in metrics]
    aperture, sources = config.scenario.array.aperture(), config.scenario.sources_at(config.doas[0])
    for metric in metrics:
        if names.count(metric.label.lower()) > 1 or metric.label in labels:
            raise InputError(
                f"metrics: {metric.label!r} also names another metric or a method. Drop one, or "
                "give it a label."
            )
        if not metric.plugin and (
            reason := built_in_metric(metric.label).objection(aperture, sources)
        ):
            raise InputError(
                f"The metric {metric.label} does not apply to this scenario: {reason}. "
                "Leave it out of `metrics`."
            )
    return metrics


def _require_one_layout(root: Path, *, multirun: bool) -> None:
    """A store at the top of a multirun's folder would hide its points."""
    if multirun and (root / FOLDER).exists():
        raise InputError(f"{root} holds a single run. Give the multirun another `out`.")
    if not multirun and any(root.glob(f"*=*/{FOLDER}")):
        raise InputError(
            f"{root} holds a multirun. To add a point, use -m and list an old value beside the "
            "new one; nothing is computed twice. Or choose another `out`."
        )


def require_feasible(method: MethodSpec, first: Trials) -> None:
    setup, aperture = first.setup, first.aperture
    estimator = ESTIMATORS[method.estimator]
    if estimator.prefix_only and len(method.prefix.indices) < min(2, aperture.size):
        raise InputError(
            f"{method.label}: the {method.estimator} estimator needs prefixed sensors. Set "
            "scenario.fixed=mra, or give this method a `fixed` of its own."
        )
    if method.estimator == "coarray":
        try:
            require_every_lag(Coarray.of(aperture, np.array(method.prefix.indices)))
        except InputError as error:
            raise InputError(f"{method.label}: {error}") from None
    elif (
        method.knows != "truth"
        and not estimator.fits
        and (setup.snapshots or aperture.size) < aperture.size
        and not setup.estimate.loading
    ):
        raise InputError(
            f"With {setup.snapshots} snapshots of {aperture.size} sensors the sample covariance is "
            "singular. Add diagonal loading, such as estimate.loading=1, use "
            "estimate.estimator=fit, or take more snapshots."
        )
    problems = first.problems(method.view)
    try:
        require_possible(problems.rules)
    except InputError as error:
        own = method.constraints != setup.scenario.rules()
        raise InputError(f"{method.label if own else 'scenario'}: {error}") from None
    if reason := method.objection(problems[0]):
        raise InputError(f"{method.label} cannot take this scenario: {reason}. Change `methods`.")
