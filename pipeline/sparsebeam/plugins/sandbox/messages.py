"""What a sandbox and its parent say to each other."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from sparsebeam.plugins.edits.copies import PluginCopy
from sparsebeam.plugins.edits.files import Files
from sparsebeam.plugins.method_spec import MethodSpec
from sparsebeam.plugins.python.loading import import_function
from sparsebeam.scenes.problems import Problems

if TYPE_CHECKING:  # a sandbox that only runs methods starts sooner without the scenario's schema
    from sparsebeam.numpy_types import Mask
    from sparsebeam.plugins.metric_spec import MetricSpec
    from sparsebeam.plugins.scene_spec import SceneSpec
    from sparsebeam.scenes.scene import Scene
    from sparsebeam.scenes.scoring import Answers
    from sparsebeam.scenes.settings import Setup


@dataclass(frozen=True, kw_only=True)
class Request:
    """Run the method on the pending records of the shared memory, which has their covariances."""

    method: MethodSpec
    problems: Problems
    seconds: float
    """Start no trial after this long."""
    forbid_writes: bool = False
    """Count it as invalid if the method writes into its problem."""
    taken: frozenset[str] = frozenset()
    """The names of the run's metrics, in lower case, which the method may not report too."""

    @property
    def code(self) -> MethodSpec:
        return self.method


@dataclass(frozen=True, kw_only=True)
class MetricRequest:
    """Compute a user's metric for the pending records, each of which has an answer here."""

    code: MetricSpec
    problems: Problems
    seconds: float
    scenes: list[Scene]
    answers: Answers
    rounded: Mask
    lacks_weights: Mask


@dataclass(frozen=True, kw_only=True)
class SceneRequest:
    """Send each trial's scene, or a Fault for the first that goes wrong."""

    code: SceneSpec
    setup: Setup
    doa: float
    trials: range


@dataclass(frozen=True)
class LoadRequest:
    """Only import the code."""

    code: MethodSpec | MetricSpec | SceneSpec


@dataclass(frozen=True)
class UnboundFunction:
    """A user's Python function, before it is given any parameters."""

    plugin: PluginCopy

    @property
    def label(self) -> str:
        return self.plugin.label

    @property
    def load_key(self) -> str:
        return f"{self.plugin.label} {self.plugin.code}"

    def load(self, watch: object) -> Callable[..., Any]:
        return import_function(self.plugin)


@dataclass(frozen=True)
class KeywordsRequest:
    """Send the Keywords that the function takes."""

    code: UnboundFunction


AnyRequest = LoadRequest | KeywordsRequest | Request | MetricRequest | SceneRequest


@dataclass(frozen=True)
class Fault:
    index: int
    message: str
    traceback: str = ""


@dataclass(frozen=True)
class Loaded:
    """The code is imported and compiled; or it cannot be, for this reason."""

    error: str | None = None
    fatal: bool = False
    """The fault is the installation's, not the plug-in's."""


@dataclass(frozen=True)
class FilesUsed:
    """Sent before the answers that rest on them."""

    files: Files


class Finished:
    """The last reply to a request."""
