"""A worker's task: compute metrics of a block of stored designs."""

import dataclasses
import socket
import time
from dataclasses import dataclass, field

import numpy as np

from sparsebeam.metrics.catalogue import built_in_metric
from sparsebeam.metrics.columns import WEIGHTS_NOT_KEPT
from sparsebeam.metrics.contract import Beams
from sparsebeam.numpy_types import Mask, Reals
from sparsebeam.plugins.edits.copies import PluginCopy
from sparsebeam.plugins.metric_spec import MetricSpec
from sparsebeam.plugins.sandbox.designs import run_trials
from sparsebeam.plugins.sandbox.messages import MetricRequest
from sparsebeam.scenes.problems import View
from sparsebeam.scenes.scoring import receiver_weights
from sparsebeam.store.batches import Columns
from sparsebeam.store.status import Status
from sparsebeam.sweep.block import Block, BlockContext, Outcome, pose, sandbox_for
from sparsebeam.sweep.stored_designs import lacks_weights, stored_answers

NO_VALUE = "it has no finite value for this design"


@dataclass(frozen=True)
class Measurement:
    """One metric of one method's designs. To the dispatcher, it takes the place of a method."""

    metric: MetricSpec
    view: View
    designs: Columns = field(default_factory=dict)
    """The stored designs of a block's trials, all of which have a result."""

    @property
    def label(self) -> str:
        return f"{self.metric.label} of {self.view.label}"

    @property
    def plugin(self) -> PluginCopy | None:
        return self.metric.plugin

    @property
    def load_key(self) -> str:
        return self.metric.load_key


def measure_block(context: BlockContext, block: Block) -> list[Outcome]:
    """Make each of the block's measurements, and return an outcome for each.

    An outcome's columns are the metric's `value`, and the `status`, `message` and `seconds` of its
    call.
    """
    designs = {each.view: each.designs for each in block.methods}
    trials, posed, files, posing_seconds = pose(context, block, designs)
    started, prepared = time.perf_counter(), {}
    for (view, stored), problems in zip(designs.items(), posed, strict=True):
        answers = stored_answers(stored)
        answers = answers._replace(weights=receiver_weights(problems, answers))
        prepared[view] = problems, answers, lacks_weights(trials, problems, stored)
    posing_seconds += (time.perf_counter() - started) / len(block.trials)
    blank = Outcome({}, "", socket.gethostname(), None, files, posing_seconds)
    scenes = trials.true_scenes() if any(each.metric.plugin for each in block.methods) else []
    sources, outcomes = context.setup.scenario.sources_at(block.doa), []
    for each in block.methods:
        problems, answers, lacking = prepared[each.view]
        if each.metric.plugin is None:
            beams = Beams(trials.aperture, sources, answers.chosen, answers.weights)
            columns = _measure_built_in(each.metric.label, beams, lacking)
            outcomes.append(dataclasses.replace(blank, columns=columns))
            continue
        request = MetricRequest(
            code=each.metric,
            problems=problems,
            seconds=block.seconds,
            scenes=scenes,
            answers=answers,
            rounded=each.designs["status"] == Status.ROUNDED,
            lacks_weights=lacking,
        )
        outcomes.append(_measure_in_sandbox(request, context, blank))
    return outcomes


def _measure_built_in(name: str, beams: Beams, lacking: Mask) -> dict[str, np.ndarray]:
    """Compute a built-in metric in this process. `lacking` marks designs whose weights are lost."""
    metric, started = built_in_metric(name), time.perf_counter()
    values = metric.measure(beams)
    seconds = np.full(len(values), (time.perf_counter() - started) / len(values))
    lost = np.flatnonzero(lacking & metric.needs_weights).tolist()
    columns = _values_or_messages(values, dict.fromkeys(lost, WEIGHTS_NOT_KEPT))
    return columns | {"status": np.full(len(values), Status.OK), "seconds": seconds}


def _measure_in_sandbox(request: MetricRequest, context: BlockContext, blank: Outcome) -> Outcome:
    """Compute a user's metric in its sandbox, and return `blank` with the results filled in."""
    metric = request.code
    assert metric.plugin is not None
    sandbox = sandbox_for(metric, context.launch, blas_threads=context.blas_threads)
    replies = run_trials(sandbox, request, context.timeout)
    metric.plugin.require_unchanged(sandbox.files)
    messages = {index: fault.message for index, fault in replies.faults.items()}
    columns = _values_or_messages(replies.records["metric"], messages)
    return dataclasses.replace(
        blank,
        columns=columns | {name: replies.records[name].copy() for name in ("status", "seconds")},
        traceback=next((fault.traceback for fault in replies.faults.values()), ""),
        load_error=replies.load_error,
        files=blank.files | {metric.label: sandbox.files},
    )


def _values_or_messages(values: Reals, faults: dict[int, str]) -> dict[str, np.ndarray]:
    """Return the columns `value` and `message`, with exactly one of them filled for each design.

    So a stored design that has neither is one that has yet to be measured.
    """
    messages = np.where(np.isfinite(values), "", NO_VALUE).astype(np.dtypes.StringDType())
    for index, message in faults.items():
        if index < len(messages):
            messages[index] = message
    return {"value": np.where(messages == "", values, np.nan), "message": messages}
