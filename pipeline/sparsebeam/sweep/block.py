"""One Dask task: draw a block of trials, run methods on it, and score their answers."""

import socket
import threading
import time
from collections import OrderedDict
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from sparsebeam.errors import RunError
from sparsebeam.metrics.columns import ILL_CONDITIONED
from sparsebeam.plugins.edits.files import Files
from sparsebeam.plugins.method_spec import MethodSpec
from sparsebeam.plugins.metric_spec import MetricSpec
from sparsebeam.plugins.sandbox.designs import Replies, run_trials
from sparsebeam.plugins.sandbox.messages import Request
from sparsebeam.plugins.sandbox.process import Sandbox
from sparsebeam.plugins.sandbox.scenes import in_sandbox
from sparsebeam.plugins.sandbox.shared_memory import Reports
from sparsebeam.plugins.scene_spec import SceneSpec
from sparsebeam.scenes.problems import Problems, View
from sparsebeam.scenes.scoring import score
from sparsebeam.scenes.settings import Setup
from sparsebeam.scenes.trials import Trials
from sparsebeam.source_files import package_fingerprint
from sparsebeam.store.manifest import SCENE
from sparsebeam.store.status import went_wrong

PLUGINS_AT_ONCE = 8
"""How many may have blocks under way. Each keeps a process, and its memory, on every worker."""
_MOST_SANDBOXES = PLUGINS_AT_ONCE + 4  # a scene, and some that have only just finished
_LEAST_NOISE = 1e-3
_per_thread = threading.local()


@dataclass(frozen=True)
class Block:
    doa: float
    trials: range
    methods: tuple[Any, ...]
    """MethodSpecs; or, for a block of metrics, Measurements."""
    seconds: float
    """A method starts no trial after this long. The driver hands out the rest again."""


@dataclass(frozen=True)
class Outcome:
    """One method's results for the block's first trials."""

    columns: dict[str, np.ndarray]
    traceback: str
    """Of the first trial that went wrong."""
    host: str
    load_error: str | None
    """This may be the node's fault, so it is not stored as a result."""
    files: dict[str, Files]
    """What the method and the scene have read or run to give them, if they are plug-ins."""
    posing_seconds: float
    """For one trial: drawing its scene, and estimating from it."""


DoneBlock = tuple[Block, list[Outcome]]


@dataclass(frozen=True, kw_only=True)
class BlockContext:
    """What all the blocks of a run share."""

    setup: Setup
    scene: SceneSpec | None
    timeout: float | None
    threads: int
    """For methods. Drawing and scoring use one, so that they round alike everywhere."""
    installation: str
    """The fingerprint of the driver's sparsebeam."""
    launch: str
    """Unique to the command."""
    metric_names: frozenset[str] = frozenset()
    """Those of the store, in lower case."""


class Posed(NamedTuple):
    """A block's trials, and the problems that they pose under each of some views."""

    trials: Trials
    problems: list[Problems]
    files: dict[str, Files]
    """What the user's scene has read or run, if there is one."""
    seconds: float
    """The time that this took for one trial."""


def pose(context: BlockContext, block: Block, views: Iterable[View]) -> Posed:
    if context.installation != package_fingerprint():
        raise RunError(
            f"The sparsebeam on {socket.gethostname()} differs from the driver's. Install the "
            "same one everywhere, and do not change it during a run."
        )
    started, draw = time.perf_counter(), None
    if context.scene:
        drawing = sandbox_for(context.scene, context.launch, threads=1)
        draw = in_sandbox(drawing, context.scene, context.timeout)
    trials = Trials(context.setup, block.doa, block.trials, own_scenes=draw)
    problems = [trials.problems(view) for view in views]
    seconds = (time.perf_counter() - started) / len(block.trials)
    return Posed(trials, problems, {SCENE: drawing.files} if draw else {}, seconds)


def run_block(context: BlockContext, block: Block) -> list[Outcome]:
    trials, posed, files, posing_seconds = pose(context, block, (m.view for m in block.methods))
    outcomes = []
    for method, problems in zip(block.methods, posed, strict=True):
        request = Request(
            method=method, problems=problems, seconds=block.seconds, taken=context.metric_names
        )
        sandbox = sandbox_for(method, context.launch, threads=context.threads)
        replies = run_trials(sandbox, request, context.timeout)
        if method.plugin:
            method.plugin.require_unchanged(sandbox.files)
        traceback = next((fault.traceback for fault in replies.faults.values()), "")
        columns = _columns(trials, problems, replies, sandbox)
        outcomes.append(
            Outcome(
                columns=columns | _ill_conditioned(method, problems, len(columns["status"])),
                traceback=traceback,
                host=socket.gethostname(),
                load_error=replies.load_error,
                files=files | {method.label: sandbox.files} if method.plugin else files,
                posing_seconds=posing_seconds,
            )
        )
    return outcomes


def _columns(
    trials: Trials, problems: Problems, replies: Replies, sandbox: Sandbox
) -> dict[str, np.ndarray]:
    """The store's variables, but for those that the method gave nothing of."""
    answers, status = replies.answers(), replies.records["status"].astype(np.int8)
    columns: dict[str, np.ndarray] = {
        "status": status,
        "seconds": replies.records["seconds"].astype(np.float32),
        "selection": np.zeros((len(status), len(problems.positions)), bool),
        "message": np.full(len(status), "", np.dtypes.StringDType()),
    }
    columns["selection"][answers.rows[:, None], answers.chosen] = True
    for index in np.flatnonzero(went_wrong(status)).tolist():
        columns["message"][index] = replies.faults[index].message
    for name, values in score(trials.scenes, problems, answers)._asdict().items():
        columns[name] = np.full(len(status), np.nan)
        columns[name][answers.rows] = values
    if (own := answers.weights.any(axis=1)).any():
        columns["weights"] = np.full(columns["selection"].shape, np.nan, complex)
        columns["weights"][answers.rows[own]] = answers.weights[own]
    return columns | Reports(replies.records, sandbox.memory).as_columns(answers.rows)


def _ill_conditioned(method: MethodSpec, problems: Problems, count: int) -> dict[str, np.ndarray]:
    """A column that marks the trials in which rounding can lead the method astray, if any can."""
    if (limit := method.reliable_to) == np.inf:
        return {}
    rxx, beyond = problems.rxx[:count], np.zeros(count, bool)
    # The noise power is near 1, so most covariances are cleared by their trace alone.
    suspect = np.einsum("tnn->t", rxx).real > limit * _LEAST_NOISE
    if suspect.any():
        beyond[suspect] = np.linalg.cond(rxx[suspect]) > limit
    return {ILL_CONDITIONED: np.where(beyond, 1.0, np.nan)} if beyond.any() else {}


def sandbox_for(code: MethodSpec | MetricSpec | SceneSpec, launch: str, *, threads: int) -> Sandbox:
    """The built-in methods share one. Each plug-in has its own, to spoil as it likes.

    On a cluster that outlives a run, the next gets new ones: a plug-in may hold an old model.
    """
    kept = vars(_per_thread)
    if code.plugin is None:  # its kernels take seconds to load, so no plug-in may push it out
        sandboxes, key = kept.setdefault("built_in", OrderedDict()), f"{threads}"
    else:
        sandboxes = kept.setdefault("plugins", OrderedDict())
        key = f"{launch} {code.load_key} {threads}"
    if key not in sandboxes:
        sandboxes[key] = Sandbox(code.plugin, threads=threads)
    sandboxes.move_to_end(key)
    if len(sandboxes) > _MOST_SANDBOXES:
        sandboxes.popitem(last=False)[1].close()
    return sandboxes[key]
