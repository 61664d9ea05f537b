"""The requests that a sandbox is sent, and its replies.

The reply to every request is Loaded and then, unless that has an error, the request's own replies
and Finished. FilesUsed may come before any of them.
"""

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
class MethodRequest:
    """A request to run a method on the pending records in shared memory, which hold their Rxx."""

    method: MethodSpec
    problems: Problems
    seconds: float
    """The time after which no further trial is started."""
    forbid_writes: bool = False
    """Whether a design counts as invalid if the method writes into its problem."""
    metric_names: frozenset[str] = frozenset()
    """The run's metrics, in lower case. The method may not report numbers of these names."""

    @property
    def code(self) -> MethodSpec:
        return self.method


@dataclass(frozen=True, kw_only=True)
class MetricRequest:
    """A request to compute a user's metric of these designs, for the pending records."""

    code: MetricSpec
    problems: Problems
    seconds: float
    scenes: list[Scene]
    answers: Answers
    rounded: Mask
    lacks_weights: Mask
    """True for each design whose method returned weights that were not stored."""


@dataclass(frozen=True, kw_only=True)
class SceneRequest:
    """A request for each trial's scene. The replies are the scenes, up to the first Fault."""

    code: SceneSpec
    setup: Setup
    doa: float
    trials: range


@dataclass(frozen=True)
class LoadRequest:
    """A request to import the code, and not to call it."""

    code: MethodSpec | MetricSpec | SceneSpec


@dataclass(frozen=True)
class UnboundFunction:
    """A stand-in for a spec, which loads a user's Python function without any parameters."""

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
    """A request for the list of the keywords that a function takes."""

    code: UnboundFunction


AnyRequest = LoadRequest | KeywordsRequest | MethodRequest | MetricRequest | SceneRequest


@dataclass(frozen=True)
class Fault:
    """What went wrong with one trial. `index` counts from the request's first trial."""

    index: int
    message: str
    traceback: str = ""


@dataclass(frozen=True)
class Loaded:
    """The reply that the code is imported and compiled, or else why it cannot be."""

    error: str | None = None
    fatal: bool = False
    """Whether the fault is the installation's and not the plug-in's, and so stops the run."""


@dataclass(frozen=True)
class FilesUsed:
    """The files that a plug-in has newly used. It is sent before the answers that rest on them."""

    files: Files


class Finished:
    """The last reply to a request."""
