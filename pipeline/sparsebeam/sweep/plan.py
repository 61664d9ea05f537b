"""A sweep that has passed every check that can be made before a worker starts."""

import json
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from sparsebeam.errors import InputError, suggest
from sparsebeam.estimators.coarray import require_every_lag
from sparsebeam.methods.catalogue import built_ins
from sparsebeam.model.coarray import Coarray
from sparsebeam.plugins.copies import PluginCopy
from sparsebeam.plugins.files import Files
from sparsebeam.plugins.method_settings import check_section, lineage, resolve_method
from sparsebeam.plugins.method_spec import MethodSpec
from sparsebeam.scenes.settings import SweepSetup
from sparsebeam.scenes.trials import Trials
from sparsebeam.store.lock import require_writable
from sparsebeam.store.manifest import FOLDER, Manifest, MethodRecord
from sparsebeam.sweep.composition import Point
from sparsebeam.sweep.config import SweepConfig

TRUE_OPTIMUM = "exact_true"
FIRST_LOOK = 100  # fewer trials would too often give an interval that is narrow by chance


@dataclass(frozen=True)
class Plan:
    config: SweepConfig
    setup: SweepSetup
    methods: list[MethodSpec]
    root: Path
    """The `out` folder, which in a multirun holds a folder for each point."""
    run: Path
    swept: dict[str, Any]
    caveats: list[str]
    added_reference: str | None
    """The label of a search on the truth that the user did not list."""
    files_on_import: dict[str, Files] = field(default_factory=dict)
    """What each plug-in read when it was tried here."""

    @property
    def plugins(self) -> dict[str, PluginCopy]:
        return {method.label: method.plugin for method in self.methods if method.plugin}

    @property
    def trials(self) -> range:
        return range(self.config.first_trial, self.config.first_trial + self.config.trials)

    @property
    def stages(self) -> list[range]:
        """The trials, or with `precision_db` ever more of them."""
        return [self.trials] if self.config.precision_db is None else [*checkpoints(self.trials)]

    def manifest(self, trials: range) -> Manifest:
        """Of a store with these trials and nothing else."""
        return Manifest(
            setup=self.setup.model_dump(mode="json"),
            positions=self.setup.scenario.array.aperture().positions.tolist(),
            methods=[self._record(method) for method in self.methods],
            doas=sorted(self.config.doas),
            first_trial=trials.start,
            end_trial=trials.stop,
            config=json.loads(self.config.model_dump_json()),
            point=self.swept,
        )

    def _record(self, method: MethodSpec) -> MethodRecord:
        plugin, use = method.plugin, method.use
        if plugin and (plugin.octave or ".py:" in use):
            use = str(Path(plugin.root, plugin.entry)) + (
                "" if plugin.octave else f":{plugin.function}"
            )
        return MethodRecord(
            label=method.label,
            title=method.title,
            use=use,
            depends=list(plugin.data_hashes) if plugin else [],
            identity=method.identity,
            fingerprint=method.fingerprint,
            finds_optimum=_finds_optimum(method, self.setup),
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
    scenario, prefix = config.scenario, config.scenario.prefix()
    # The store records the indices, which a name such as mra only stands for.
    resolved = scenario.model_copy(update={"fixed": list(prefix.indices)})
    setup = SweepSetup(
        seed=config.seed, scenario=resolved, snapshots=config.snapshots, estimate=config.estimate
    )
    check_section(config.method)
    _require_overrides_used(point, config)

    def resolve(item: Any) -> MethodSpec:
        estimator = config.estimate.estimator
        return resolve_method(
            item, config.method, scenario, backend=config.backend, estimator=estimator
        )

    methods = [resolve(item) for item in config.methods]
    lacks_reference = setup.inexact and TRUE_OPTIMUM not in [method.label for method in methods]
    if lacks_reference:
        methods.insert(0, resolve(TRUE_OPTIMUM))
    labels = [method.label for method in methods]
    for label in labels:
        if labels.count(label) > 1:
            raise InputError(f"methods: two are labelled {label!r}. Drop one, or give it a label.")
    for label in config.recompute:
        if label not in labels:
            raise InputError(f"recompute: {label!r} is not in this run. {suggest(label, labels)}")
    for method in methods:
        _require_feasible(method, setup, config.doas)

    root = Path(config.out).expanduser()
    require_writable(root / point.name)
    _require_one_layout(root, multirun=bool(point.swept))
    caveats = [method.prefix.caveat for method in methods if method.prefix.caveat]
    return Plan(
        config=config,
        setup=setup,
        methods=methods,
        root=root,
        run=root / point.name,
        swept=point.swept,
        caveats=caveats,
        added_reference=methods[0].label if lacks_reference else None,
    )


def _require_one_layout(root: Path, *, multirun: bool) -> None:
    """A store at the top of a multirun's folder would hide its points."""
    if multirun and (root / FOLDER).exists():
        raise InputError(f"{root} holds a single run. Give the multirun another `out`.")
    if not multirun and any(root.glob(f"*=*/{FOLDER}")):
        raise InputError(
            f"{root} holds a multirun. To add a point, use -m and list an old value beside the "
            "new one; nothing is computed twice. Or choose another `out`."
        )


def _finds_optimum(method: MethodSpec, setup: SweepSetup) -> bool:
    sees_truth = method.knows == "truth" or not setup.inexact
    return sees_truth and method.plugin is None and built_ins()[method.use].seeks_optimum


def _require_overrides_used(point: Point, config: SweepConfig) -> None:
    items = [*config.methods, TRUE_OPTIMUM]
    used = {name for item in items for name in lineage(item, config.method)}
    for key in point.overridden:
        section, name, *_ = [*key.split("."), ""]
        if section == "method" and name and name not in used:
            raise InputError(f"{key} would do nothing: {name} is not in `methods`. Add it there.")


def _require_feasible(method: MethodSpec, setup: SweepSetup, doas: list[float]) -> None:
    aperture = setup.scenario.array.aperture()
    if method.estimator == "coarray":
        if not method.fixed:
            raise InputError(
                f"{method.label}: the coarray estimator needs prefixed sensors. Set "
                "scenario.fixed=mra, or give this method a `fixed` of its own."
            )
        try:
            require_every_lag(Coarray.of(aperture, np.array(method.fixed)))
        except InputError as error:
            raise InputError(f"{method.label}: {error}") from None
    elif (
        method.knows != "truth"
        and (setup.snapshots or aperture.size) < aperture.size
        and not setup.estimate.loading
    ):
        raise InputError(
            f"With {setup.snapshots} snapshots of {aperture.size} sensors the sample covariance is "
            "singular. Add diagonal loading, such as estimate.loading=1, or take more snapshots."
        )
    # The DOA nearest broadside, where several sources are best told apart.
    doa = min(doas, key=lambda doa: abs(doa - 90))
    if reason := method.objection(Trials(setup, doa, range(1)).problems(method.view)[0]):
        raise InputError(f"{method.label} cannot take this scenario: {reason}. Change `methods`.")
