"""The driver's part in metrics: finding the stored designs that lack one, and saving the values.

Metrics are always computed from stored designs, in a second pass once the methods are done. That
draws and estimates the trials again. In return, adding a metric to a finished run is the same as
asking for it from the start, and a sweep with no metrics pays nothing.
"""

import dataclasses
import itertools
from collections.abc import Iterator

import numpy as np

from sparsebeam.metrics.columns import WEIGHTS_NOT_KEPT
from sparsebeam.plugins.sandbox.shared_memory import capacity
from sparsebeam.store.batches import Results
from sparsebeam.store.reader import Store, true_ranges
from sparsebeam.store.status import Status, has_result
from sparsebeam.store.writer import Writer
from sparsebeam.sweep.block import Block, DoneBlock
from sparsebeam.sweep.block_runner import BlockRunner, Receive
from sparsebeam.sweep.dispatch import Dispatcher, MethodProgress
from sparsebeam.sweep.metric_block import NO_VALUE, Measurement, measure_block
from sparsebeam.sweep.plan import Plan
from sparsebeam.sweep.stored_designs import read_designs
from sparsebeam.sweep.stored_run import StoredRun


def measure(
    plan: Plan, runner: BlockRunner, writer: Writer, record_sources: Receive
) -> list[MethodProgress]:
    """Compute the plan's metrics for each stored design that lacks them, and return how each fared.

    `record_sources` is called with finished blocks before their values are saved.
    """
    store = Store(plan.run)
    dispatcher = _dispatcher(plan, StoredRun(store))

    def with_designs(block: Block) -> Block:
        labels = {each.view.label for each in block.methods}
        designs = {label: read_designs(store, label, block.doa, block.trials) for label in labels}
        filled = (dataclasses.replace(m, designs=designs[m.view.label]) for m in block.methods)
        return dataclasses.replace(block, methods=tuple(filled))

    def save(finished: list[DoneBlock]) -> None:
        record_sources(finished)
        writer.write_metrics(_results(finished))

    runner.run(dispatcher, measure_block, save, prepare=with_designs, noun="metrics")
    return list(dispatcher.methods.values())


def designs_without_weights(
    store: Store, label: str, doas: list[float], trials: range
) -> Iterator[tuple[str, float, range]]:
    """Yield the label, DOA and trials of designs whose weights a metric needed and did not find.

    The first two releases did not store a method's own weights, so those designs must be made
    again.
    """
    names = [column.message_name for column in store.manifest.metrics.values()]
    for doa in doas if names else []:
        found = store.read_many(names, label, doa, trials)
        lost = np.any([found[name] == WEIGHTS_NOT_KEPT for name in names], axis=0)
        yield from ((label, doa, gap) for gap in true_ranges(lost, trials.start))


def _dispatcher(plan: Plan, run: StoredRun) -> Dispatcher:
    """Return a dispatcher that has queued each design for each metric that it lacks."""
    store, work = run.store, {}
    for label, metric in itertools.product(store.manifest.labels, plan.metrics):
        found = store.read_many([metric.label, metric.column.message_name], label)
        designed, messages = has_result(found["status"]), found[metric.column.message_name]
        faulty = (messages != "") & (messages != NO_VALUE) & (messages != WEIGHTS_NOT_KEPT)
        lacking = designed & np.isnan(found[metric.label]) & (messages == "")
        if metric.label in plan.config.recompute:
            lacking |= faulty
        done = np.where(faulty, Status.FAILED, Status.OK)[designed & ~lacking]
        spec = Measurement(metric, run.view(label))
        work[MethodProgress.from_store(spec, done, len(store.doas))] = lacking
    dispatcher = Dispatcher(list(work), most_trials=capacity(len(store.manifest.positions)))
    for progress, lacking in work.items():
        dispatcher.add_marked(progress.spec.label, store, lacking)
    return dispatcher


def _results(finished: list[DoneBlock]) -> Iterator[Results]:
    for block, outcomes in finished:
        for each, outcome in zip(block.methods, outcomes, strict=True):
            column, found = each.metric.column, outcome.columns
            values = {column.name: found["value"], column.message_name: found["message"]}
            yield Results(each.view.label, block.doa, block.trials.start, values)
