"""The notes under a run's tables: on its settings, on doubtful results and on missing metrics."""

from collections.abc import Iterator

import numpy as np

from sparsebeam.metrics.columns import WEIGHTS_NOT_KEPT, Column
from sparsebeam.numpy_types import Mask
from sparsebeam.report.statistics.analysis import Analysis
from sparsebeam.report.words.naming import explain_marks, marks_of, own_settings
from sparsebeam.report.words.paths import without_absolute_paths
from sparsebeam.scenes.description import error_phrases, estimate_phrases
from sparsebeam.store.manifest import recompute_override
from sparsebeam.store.reader import Store
from sparsebeam.store.status import has_result
from sparsebeam.wording import counted


def footnotes(analysis: Analysis) -> list[str]:
    """Return the notes for a run's ranking, other than the caveats."""
    marks = "".join(marks_of(analysis, label) for label in analysis.labels)
    notes = [*_setting_notes(analysis), *explain_marks(marks), *result_notes(analysis)]
    if analysis.reference is None:
        notes.append(
            "There are no losses: add exact, with no prefix or rules of its own, to the methods."
        )
    return notes


def _setting_notes(analysis: Analysis) -> Iterator[str]:
    """Yield notes on the run's rules and data, and on each method whose own differ from them."""
    setup, scenario = analysis.setup, analysis.setup.scenario
    if rules := analysis.constraints.words(scenario.select):
        yield f"Rules: {rules}."
    data = [*estimate_phrases(setup), *error_phrases(scenario.errors)]
    if scenario.use:
        data.append(f"scene {scenario.use}")
    if data:
        yield f"Data: {', '.join(data)}."
    for label in analysis.labels:
        if analysis.records[label].use == "full":
            yield f"{label} uses all {len(analysis.store.manifest.positions)} sensors."
        if own := own_settings(analysis, label):
            yield f"{label}: {', '.join(own)}."


def result_notes(analysis: Analysis) -> list[str]:
    """Return notes on unproved searches, doubtful results, missing DOAs and methods left out."""
    labels, doas, notes = analysis.labels, len(analysis.store.doas), []
    for label in dict.fromkeys(filter(None, [analysis.reference, *labels])):
        if analysis.records[label].finds_optimum and not (proof := analysis.proof(label)).complete:
            notes.append(
                f"{label} proved the optimum in {proof.proved:,} of {proof.results:,} trials, "
                f"and is within {proof.largest_gap_db:.3g} dB of it in all. Raise max_nodes."
            )
        if doubt := analysis.records[label].doubt:
            notes.append(f"{label}'s results may be wrong: {doubt}. Recompute it.")
        if 0 < (count := analysis.doas_with_results(label)) < doas:
            notes.append(
                f"{label} has results at only {count} of {doas} DOAs, so its averages cannot be "
                "set beside the others'."
            )
    left_out = analysis.store.manifest.left_out.items()
    return notes + [f"{label} does not apply: {reason}." for label, reason in left_out]


def metric_notes(analysis: Analysis) -> Iterator[str]:
    """Yield notes on why metrics lack values, and on how to get them."""
    store, without_weights = analysis.store, {}
    for name, column in store.manifest.metrics.items():
        first, count = "", 0
        for label in analysis.labels:
            if not _lacks_value(store, column, label).any():
                continue
            messages = store.read(column.message_name, label)
            if (lost := messages == WEIGHTS_NOT_KEPT).any():
                without_weights[label] = True
            faulty = (messages != "") & ~lost
            count += int(faulty.sum())
            if faulty.any() and not first:
                row, index = np.argwhere(faulty)[0]
                place = f"{label} at DOA {store.doas[row]:g}, trial {store.manifest.trials[index]}"
                first = f"{place}: {without_absolute_paths(messages[row, index]).rstrip('.')}"
        if count:
            yield f"{name} failed on {counted(count, 'design')}; first on {first}."
        if pending := count_unmeasured(store, column, analysis.labels):
            yield f"{name} is yet to be computed for {counted(pending, 'design')}."
    if without_weights:
        yield (
            f"The release that stored {', '.join(without_weights)} did not keep the weights that "
            f"metrics need. Run again with {recompute_override(without_weights)}."
        )


def count_unmeasured(store: Store, metric: Column, labels: list[str]) -> int:
    """Count these methods' designs that have neither a value of the metric nor a reason why not."""
    count = 0
    for label in labels:
        lacking = _lacks_value(store, metric, label)
        if lacking.any():
            count += int((store.read(metric.message_name, label)[lacking] == "").sum())
    return count


def _lacks_value(store: Store, metric: Column, label: str) -> Mask:
    """Return a mask, of shape (doa, trial), of the designs that have no value of the metric."""
    return has_result(store.read("status", label)) & np.isnan(store.read(metric.name, label))
