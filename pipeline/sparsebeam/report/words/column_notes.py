"""Notes on metrics that lack values."""

from collections.abc import Iterator

import numpy as np

from sparsebeam.metrics.columns import WEIGHTS_NOT_KEPT, Column
from sparsebeam.report.statistics.analysis import Analysis
from sparsebeam.report.words.paths import without_absolute_paths
from sparsebeam.store.manifest import recompute_override
from sparsebeam.store.reader import Store
from sparsebeam.store.status import has_result
from sparsebeam.wording import counted


def metric_notes(analysis: Analysis) -> Iterator[str]:
    """Why each metric lacks values, and what would give them."""
    store, without_weights = analysis.store, {}
    for name, column in store.manifest.metrics.items():
        first, count = "", 0
        for label in analysis.labels:
            if not (
                has_result(store.read("status", label)) & np.isnan(store.read(name, label))
            ).any():
                continue
            messages = store.read(column.message_name, label)
            if (lost := messages == WEIGHTS_NOT_KEPT).any():
                without_weights[label] = True
            faulty = (messages != "") & ~lost
            count += int(faulty.sum())
            for row, index in np.argwhere(faulty)[: not first]:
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
    """How many of these methods' designs have neither a value of the metric nor a reason."""
    count = 0
    for label in labels:
        lacking = has_result(store.read("status", label)) & np.isnan(store.read(metric.name, label))
        if lacking.any():
            count += int((store.read(metric.message_name, label)[lacking] == "").sum())
    return count
