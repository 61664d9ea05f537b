"""Drawing a user's scenes in a sandbox. Every method needs them, so any fault stops the run."""

import math

from sparsebeam.errors import RunError
from sparsebeam.plugins.sandbox.messages import Fault, SceneRequest
from sparsebeam.plugins.sandbox.process import Sandbox, SandboxDied
from sparsebeam.plugins.scene_spec import SceneSpec
from sparsebeam.processes import describe_crash
from sparsebeam.scenes.own_scenes import CheckedScene, stack_scenes
from sparsebeam.scenes.settings import Setup
from sparsebeam.scenes.trials import DrawScenes
from sparsebeam.scenes.truth import Scenes


class SceneFailed(RunError):
    """A user's scene function gave no valid scene for this DOA and trial."""

    def __init__(self, message: str, doa: float, trial: int) -> None:
        super().__init__(message, doa, trial)
        self.doa, self.trial = doa, trial

    def __str__(self) -> str:
        return self.args[0]


def sandboxed_draw(sandbox: Sandbox, spec: SceneSpec, timeout: float | None) -> DrawScenes:
    """Return a function that draws the user's scenes in this sandbox, or raises SceneFailed."""

    def draw(setup: Setup, doa: float, trials: range) -> Scenes:
        scenes: list[CheckedScene] = []
        crashed_at = None
        while rest := trials[len(scenes) :]:
            request = SceneRequest(code=spec, setup=setup, doa=doa, trials=rest)
            if reason := sandbox.submit(request, timeout):
                raise SceneFailed(
                    f"The scene {spec.label} cannot be loaded: {reason}", doa, rest[0]
                )
            try:
                cause = _collect(sandbox, scenes, len(trials), timeout or math.inf)
            except SandboxDied:
                # A cancelled job kills the process too, so only a second death on a trial counts.
                ending = f"{describe_crash(sandbox.kill())}."
                cause = ending if crashed_at == len(scenes) else None
                crashed_at = len(scenes)
            if cause:
                sandbox.kill()
                trial = trials[len(scenes)]
                place = f"at DOA {doa:g}, trial {trial}"
                raise SceneFailed(f"The scene {spec.label} failed {place}: {cause}", doa, trial)
        spec.plugin.require_unchanged(sandbox.files)
        return stack_scenes(scenes)

    return draw


def _collect(sandbox: Sandbox, scenes: list[CheckedScene], count: int, limit: float) -> str | None:
    """Add the sandbox's scenes to `scenes` until there are `count`. Return None, or why not."""
    while len(scenes) < count:
        if (message := sandbox.next_message(limit)) is None:
            return f"no answer within the timeout of {limit:g} s."
        if isinstance(message, Fault):
            return f"{message.message.rstrip('.')}.\n{message.traceback}".replace("?.", "?").strip()
        scenes.append(message)
    sandbox.next_message(math.inf)  # Finished
    return None
