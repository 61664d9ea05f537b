"""A worker's task: draw a block of trials, run methods on them, and score their answers."""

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
from sparsebeam.plugins.sandbox.messages import MethodRequest
from sparsebeam.plugins.sandbox.process import Sandbox
from sparsebeam.plugins.sandbox.scenes import sandboxed_draw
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
"""How many plug-ins may have blocks under way. Each keeps a process alive on every worker."""
_MOST_SANDBOXES = PLUGINS_AT_ONCE + 4  # room for a scene, and for plug-ins that just finished
_LEAST_NOISE = 1e-3  # a presumed floor on Rxx's eigenvalues, so cond(Rxx) ≤ trace / this
_per_thread = threading.local()


@dataclass(frozen=True)
class Block:
    """One task for a worker: consecutive trials at one DOA, for one or more methods."""

    doa: float
    trials: range
    methods: tuple[Any, ...]
    """The MethodSpecs to run or, in a block of metrics, the Measurements to make."""
    seconds: float
    """The time after which a method starts no more trials. The rest are handed out again."""


@dataclass(frozen=True)
class Outcome:
    """One method's results for a block, or for its first trials if time ran out."""

    columns: dict[str, np.ndarray]
    """The results by the names of the store's variables, with one row for each trial."""
    traceback: str
    """The traceback of the first trial that went wrong, or ""."""
    host: str
    load_error: str | None
    """Why the method could not be loaded. That may be the node's fault, so it is not stored."""
    files: dict[str, Files]
    """By label, the files that the method and the scene have read or run, if they are plug-ins."""
    posing_seconds: float
    """The time that it took to draw one trial's scene and to estimate from it."""


DoneBlock = tuple[Block, list[Outcome]]


@dataclass(frozen=True, kw_only=True)
class BlockContext:
    """What all the blocks of a run share."""

    setup: Setup
    scene: SceneSpec | None
    timeout: float | None
    blas_threads: int
    """The BLAS threads for methods. Drawing and scoring use one, so they round alike everywhere."""
    installation: str
    """The fingerprint of the driver's sparsebeam."""
    launch: str
    """A name that is unique to this command, so that it gets sandboxes of its own."""
    metric_names: frozenset[str] = frozenset()
    """The store's metrics, in lower case. A method may not report a number under these names."""


class Posed(NamedTuple):
    """A block's trials, and their problems as shown to each of several methods."""

    trials: Trials
    problems: list[Problems]
    files: dict[str, Files]
    """The files that the user's scene has read or run, if there is one."""
    seconds: float
    """The time that posing took for one trial."""


def pose(context: BlockContext, block: Block, views: Iterable[View]) -> Posed:
    """Draw a block's trials, and make their problems under each view.

    Raise RunError if this worker's sparsebeam differs from the driver's.
    """
    if context.installation != package_fingerprint():
        raise RunError(
            f"The sparsebeam on {socket.gethostname()} differs from the driver's. Install the "
            "same one everywhere, and do not change it during a run."
        )
    started, draw = time.perf_counter(), None
    if context.scene:
        drawing = sandbox_for(context.scene, context.launch, blas_threads=1)
        draw = sandboxed_draw(drawing, context.scene, context.timeout)
    trials = Trials(context.setup, block.doa, block.trials, own_scenes=draw)
    problems = [trials.problems(view) for view in views]
    seconds = (time.perf_counter() - started) / len(block.trials)
    return Posed(trials, problems, {SCENE: drawing.files} if draw else {}, seconds)


def run_block(context: BlockContext, block: Block) -> list[Outcome]:
    """Run each of the block's methods on the same trials, and return an outcome for each."""
    trials, posed, files, posing_seconds = pose(context, block, (m.view for m in block.methods))
    outcomes = []
    for method, problems in zip(block.methods, posed, strict=True):
        request = MethodRequest(
            method=method,
            problems=problems,
            seconds=block.seconds,
            metric_names=context.metric_names,
        )
        sandbox = sandbox_for(method, context.launch, blas_threads=context.blas_threads)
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
    """Score a method's replies, and return them as the store's variables.

    `weights`, and the numbers that the method reports, are there only if it gave some.
    """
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
    """Return a column that marks the trials whose cond(Rxx) is too high for the method, or {}."""
    if (limit := method.reliable_to) == np.inf:
        return {}
    rxx, beyond = problems.rxx[:count], np.zeros(count, bool)
    # The noise power is near 1, so the trace alone shows that most are well conditioned.
    suspect = np.einsum("tnn->t", rxx).real > limit * _LEAST_NOISE
    if suspect.any():
        beyond[suspect] = np.linalg.cond(rxx[suspect]) > limit
    return {ILL_CONDITIONED: np.where(beyond, 1.0, np.nan)} if beyond.any() else {}


def sandbox_for(
    code: MethodSpec | MetricSpec | SceneSpec, launch: str, *, blas_threads: int
) -> Sandbox:
    """Return this thread's sandbox for a method, metric or scene, making one if need be.

    The built-in methods share one. Each plug-in has its own, so it can harm no other. On a cluster
    that outlives a run, the next launch gets new ones, since a plug-in may still hold an old model.
    """
    kept = vars(_per_thread)
    if code.plugin is None:  # its kernels take seconds to load, so no plug-in may push it out
        sandboxes, key = kept.setdefault("built_in", OrderedDict()), f"{blas_threads}"
    else:
        sandboxes = kept.setdefault("plugins", OrderedDict())
        key = f"{launch} {code.load_key} {blas_threads}"
    if key not in sandboxes:
        sandboxes[key] = Sandbox(code.plugin, blas_threads=blas_threads)
    sandboxes.move_to_end(key)
    if len(sandboxes) > _MOST_SANDBOXES:
        sandboxes.popitem(last=False)[1].close()
    return sandboxes[key]
