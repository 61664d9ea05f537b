"""Rebuilding the trials and methods of a stored run from its manifest."""

import functools
from pathlib import Path
from typing import Any

from sparsebeam.errors import InputError
from sparsebeam.estimators.catalogue import ESTIMATORS
from sparsebeam.plugins.edits.copies import IN_MEMORY, take_copy
from sparsebeam.plugins.edits.files import changed_files
from sparsebeam.plugins.method_settings import resolve_method
from sparsebeam.plugins.method_spec import MethodSpec, view_of
from sparsebeam.plugins.scene_spec import SceneSpec
from sparsebeam.scenes.problems import View
from sparsebeam.scenes.settings import SweepSetup
from sparsebeam.scenes.trials import DrawScenes, Trials
from sparsebeam.store.manifest import SCENE
from sparsebeam.store.reader import Store


class StoredRun:
    """A stored run, whose trials can be drawn again and whose methods can be run again.

    Its plug-ins are read from today's files, not from the run's copies, and run in this process.
    """

    def __init__(self, store: Store) -> None:
        self.store, self.manifest = store, store.manifest
        self.setup = SweepSetup.parse(self.manifest.setup)

    def trials(self, doa: float, indices: range) -> Trials:
        return Trials(self.setup, doa + 0.0, indices, own_scenes=self.own_scenes)

    def require(self, doa: float, indices: range) -> None:
        """Raise InputError unless the run has this DOA and these trials."""
        store, stored = self.store, self.manifest.trials
        if doa not in store.doas:
            listed = ", ".join(f"{each:g}" for each in store.doas)
            raise InputError(f"{store.run} has no DOA {doa:g}. Choose from: {listed}.")
        if not (indices and indices[0] in stored and indices[-1] in stored):
            raise InputError(f"{store.run} has trials {stored[0]} to {stored[-1]}.")

    def require_same_problems(self) -> None:
        """Raise InputError if today's code would pose other problems than the run's."""
        changes = self.scene_changes() + [
            f"The estimator {identity['estimator']} has changed since the run."
            for identity in (record.identity for record in self.manifest.records.values())
            if identity["estimator_revision"] != ESTIMATORS[identity["estimator"]].revision
        ]
        if changes:
            raise InputError(
                f"{changes[0]} So the problems of {self.store.run} cannot be made again. Put it "
                "back as it was, or run the sweep into another `out`."
            )

    def view(self, label: str) -> View:
        return view_of(label, self.manifest.records[label].identity)

    def method(self, label: str) -> MethodSpec | None:
        """Return a stored method, or None if it was given as a Python object, which is not kept."""
        record = self.manifest.records[label]
        if record.use.startswith(IN_MEMORY):
            return None
        entry, setup = self.entry(label), self.setup
        return resolve_method(entry, {}, setup.scenario, estimate=setup.estimate)

    def entry(self, label: str) -> dict[str, Any]:
        """Return the config's entry for a stored method, so complete that it inherits nothing."""
        record, setup = self.manifest.records[label], self.setup
        identity, rules = record.identity, record.constraints.as_keys()
        entry = {
            "use": locate_plugin(record.use),
            "label": label,
            "title": record.title,
            "knows": identity["knows"],
            "fixed": identity["fixed"],
            "estimator": identity["estimator"],
            "depends": record.depends or None,
        }
        # A user's function may have parameters of these names, so set them only if needed.
        if record.use.isidentifier() or rules != setup.scenario.rules().as_keys():
            entry["constraints"] = rules
        if record.use.isidentifier() or "estimate" in identity:
            entry["estimate"] = identity.get("estimate", {})
        return entry | identity["parameters"]

    def method_changes(self, method: MethodSpec) -> list[str]:
        """Return a sentence for each way in which today's method differs from the stored one."""
        stored = self.manifest.records[method.label].identity
        if method.plugin and method.plugin.has_code(stored["code"]):
            stored = stored | {"code": method.plugin.code}
        same = method.identity == stored
        files = self._changed_files(method.label, method.plugin.root) if method.plugin else []
        return files if same else ["The method's code has changed since the run.", *files]

    def scene_changes(self) -> list[str]:
        """Return a sentence for each way in which today's scene function differs from the run's."""
        if not (self._scene and self.manifest.scene):
            return []
        plugin = self._scene.plugin
        same = plugin.has_code(self.manifest.scene["code"])
        files = self._changed_files(SCENE, plugin.root)
        if self._scene.presumes != self.manifest.scene["presumes"]:
            files.append("The run's methods were told the array's errors, which was a fault.")
        return files if same else ["The scene's code has changed since the run.", *files]

    @functools.cached_property
    def own_scenes(self) -> DrawScenes | None:
        """The function that draws the user's scenes, or None if the run has only built-in ones."""
        return self._scene.in_this_process() if self._scene else None

    @functools.cached_property
    def _scene(self) -> SceneSpec | None:
        if (record := self.manifest.scene) is None:
            return None
        plugin = take_copy(locate_plugin(record["use"]), record["depends"])
        presumes = record["presumes"] or bool(self.setup.scenario.errors)
        return SceneSpec(plugin, self.setup.scenario.parameters, presumes)

    def _changed_files(self, label: str, root: str) -> list[str]:
        names = changed_files(self.manifest.files.get(label, {}), root)
        return [f"{name.removeprefix('./')} has changed since the run." for name in names]


def locate_plugin(use: str) -> str:
    """Return a plug-in's stored `use`, or its name in the working folder if it is only there.

    A run that was copied from another machine names paths that do not exist on this one.
    """
    place = Path(use.rsplit(":", 1)[0])
    moved = place.is_absolute() and not place.exists() and Path(place.name).exists()
    return use.removeprefix(f"{place.parent}/") if moved else use
