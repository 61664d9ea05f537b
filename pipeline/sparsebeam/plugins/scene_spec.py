"""A user's scene function, as a value that can be sent to a worker and loaded there."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, Self

from sparsebeam.errors import InputError
from sparsebeam.plugins.edits.copies import PluginCopy, is_plugin, take_copy
from sparsebeam.plugins.edits.file_watch import FileWatch
from sparsebeam.plugins.python.loading import (
    load_python,
    restoring_global_generators,
    seed_global_generators,
)
from sparsebeam.scenes.own_scenes import (
    CheckedScene,
    InvalidScene,
    as_scenes,
    checked_scene,
    stack_scenes,
)
from sparsebeam.scenes.scenario import Scenario
from sparsebeam.scenes.scene import Scene
from sparsebeam.scenes.settings import Setup
from sparsebeam.scenes.truth import Scenes, draw_scenes


@dataclass(frozen=True)
class SceneSpec:
    plugin: PluginCopy
    parameters: dict[str, Any]
    presumes: bool | None = None
    """Whether methods are told of `presumed` sources, not the true ones; None before any draw."""

    @classmethod
    def of(cls, scenario: Scenario, copy: PluginCopy | None = None) -> Self | None:
        """Return the spec of the scenario's scene function, or None if it has none.

        The code is `copy` if that is given, and is otherwise read from its file now.
        """
        if (use := scenario.use) is None:
            return None
        if use.endswith(".m") or not is_plugin(use):
            raise InputError(
                f"scenario.use: name a Python function, as in scene.py:draw; got {use}."
            )
        depends = scenario.depends or ()
        plugin = copy.depending_on(depends) if copy else take_copy(use, depends)
        return cls(plugin, scenario.parameters)

    @property
    def label(self) -> str:
        return self.plugin.label

    @property
    def load_key(self) -> str:
        return f"scene {self.plugin.root} {self.label} {self.plugin.code} {self.parameters}"

    def load(self, watch: FileWatch | None = None) -> Callable[[Scene], Any]:
        """Import the user's function, and return it with its parameters bound."""
        return load_python(self.plugin, self.parameters, watch)

    def draw_each(
        self, function: Callable[[Scene], Any], setup: Setup, doa: float, trials: range
    ) -> Iterator[CheckedScene]:
        """Pass each trial's built-in scene through the loaded `function`, and yield it, checked.

        Raises InvalidScene, or whatever the function raises.
        """
        built_in = draw_scenes(setup, doa, trials)
        ideal = built_in.as_presumed() if setup.scenario.errors else built_in
        scenes, ideal_scenes = (as_scenes(each, setup, doa, trials) for each in (built_in, ideal))
        for row, (scene, ideal_scene) in enumerate(zip(scenes, ideal_scenes, strict=True)):
            seed_global_generators(scene.seed)
            found = checked_scene(function(scene), built_in, row)
            if setup.scenario.errors and not found.presumed:
                # Methods are told what the function makes of the array without its errors.
                seed_global_generators(ideal_scene.seed)
                nominal = checked_scene(function(ideal_scene), ideal, row)
                found = found._replace(
                    presumed=nominal.presumed or nominal.sources,
                    presumed_jammers=nominal.jammers,
                )
            if found.presumed and self.presumes is False:
                raise InvalidScene(
                    "it gives `presumed` here but not on the first trial. Give it on all"
                )
            if self.presumes and not found.presumed:
                found = found._replace(presumed=found.sources)
            yield found

    def in_this_process(self) -> Callable[[Setup, float, range], Scenes]:
        """Return a function that draws scenes with no sandbox or time limit, for debugging."""
        function = self.load()

        def draw(setup: Setup, doa: float, trials: range) -> Scenes:
            with restoring_global_generators():
                return stack_scenes(list(self.draw_each(function, setup, doa, trials)))

        return draw
