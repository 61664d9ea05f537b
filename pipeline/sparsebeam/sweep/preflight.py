"""Trying the user's code on the driver's host first, so that a typo costs no place in a queue."""

import contextlib
import math
import time
from collections.abc import Callable

from sparsebeam.config.schema import SweepConfig
from sparsebeam.errors import InputError, RunError
from sparsebeam.plugins.check import same_scene
from sparsebeam.plugins.edits.files import Files
from sparsebeam.plugins.method_spec import MethodSpec
from sparsebeam.plugins.metric_spec import MetricSpec
from sparsebeam.plugins.sandbox.messages import LoadRequest
from sparsebeam.plugins.sandbox.process import Sandbox
from sparsebeam.plugins.sandbox.scenes import sandboxed_draw
from sparsebeam.plugins.scene_spec import SceneSpec
from sparsebeam.scenes.trials import Trials

_QUIET_SECONDS = 2.0


class Preflight(contextlib.ExitStack):
    """Imports plug-ins in sandboxes, once each however many points use them, since that is slow.

    The latest scene's sandbox stays open for the next point, until this context is closed.
    """

    def __init__(self, say: Callable[[str], None] = lambda _: None) -> None:
        super().__init__()
        self._say, self._started = say, time.monotonic()
        self._imports: dict[str, tuple[str | None, Files]] = {}
        self._scene: tuple[str, Sandbox, Files] | None = None

    def files_on_import(self, code: MethodSpec | MetricSpec, timeout: float | None) -> Files:
        """Import a plug-in, and return the files that it read. Raise InputError if it fails."""
        if code.load_key not in self._imports:
            if time.monotonic() - self._started > _QUIET_SECONDS:
                self._say(f"Trying to load {code.label}.")
            with Sandbox(code.plugin, quiet=True) as sandbox:
                reason = sandbox.submit(LoadRequest(code), timeout)
                self._imports[code.load_key] = reason, sandbox.files
        reason, files = self._imports[code.load_key]
        if reason:
            raise InputError(f"{code.label} cannot be loaded: {reason}")
        return files

    def draw_scene(self, spec: SceneSpec, config: SweepConfig, doa: float) -> tuple[Trials, Files]:
        """Draw one trial of a user's scene, and return it with the files that were read on import.

        Raise InputError if the scene cannot be loaded, fails, or differs when it is drawn again.
        """
        if self._scene is None or self._scene[0] != spec.load_key:
            self.close()
            self._scene = None
            sandbox = self.enter_context(Sandbox(spec.plugin, quiet=True))
            if reason := sandbox.submit(LoadRequest(spec), config.timeout):
                raise InputError(f"The scene {spec.label} cannot be loaded: {reason}")
            sandbox.next_message(math.inf)
            self._scene = spec.load_key, sandbox, sandbox.files
        _, sandbox, files = self._scene
        draw, setup = sandboxed_draw(sandbox, spec, config.timeout), config.setup()
        indices = range(config.first_trial, config.first_trial + 1)
        try:
            first, again = (Trials(setup, doa, indices, own_scenes=draw) for _ in range(2))
        except RunError as error:
            raise InputError(str(error)) from None
        if not same_scene(first, again):
            raise InputError(
                f"The scene {spec.label} gave two different scenes for one trial, so methods would "
                "not be compared on the same draws. Use scene.rng, and keep no state."
            )
        return first, files
