"""What a curve or a table's row can show of a method, and the trials that it rests on."""

from collections.abc import Sequence
from typing import Any, Literal

import numpy as np

from sparsebeam.numpy_types import Reals
from sparsebeam.report.statistics.analysis import Analysis
from sparsebeam.report.statistics.coverage import shortfall
from sparsebeam.report.statistics.means import Estimate, mean_sinr, paired_difference
from sparsebeam.store.status import has_result

Averaged = Literal["sinr", "loss", "weights", "time"]


def available_quantities(analyses: Sequence[Analysis]) -> list[Averaged]:
    """Those in dB that these runs have."""
    quantities: list[Averaged] = ["sinr"]
    if all(analysis.reference for analysis in analyses):
        quantities.append("loss")
    reads = (a.store.read("weights_sinr_db", label) for a in analyses for label in a.labels)
    if any(not np.isnan(values).all() for values in reads):
        quantities.append("weights")
    return quantities


def quantity_words(analyses: Sequence[Analysis], quantity: Averaged, separator: str = "\n") -> str:
    """With estimated data, ideal weights give far more than a receiver gets, so it says which."""
    if quantity == "time":
        return "Mean time for a design (s)"
    name, weights = "Output SINR (dB)", "with ideal weights"
    if quantity == "loss":
        name = f"Loss to {min(analysis.reference_name for analysis in analyses)} (dB)"
    elif quantity == "weights":
        name, weights = "SINR with own weights (dB)", "estimated, not ideal"
    return name + separator + weights if any(each.estimated for each in analyses) else name


def labels_with(analyses: Sequence[Analysis], quantity: Averaged) -> list[str]:
    """The reference has no loss to show, and many methods have no weights."""

    def has_it(analysis: Analysis, label: str) -> bool:
        if quantity == "weights":
            return not np.isnan(_values(analysis, label, quantity)).all()
        return quantity != "loss" or label != analysis.reference

    labels = dict.fromkeys(label for analysis in analyses for label in analysis.labels)
    return [x for x in labels if any(has_it(each, x) for each in analyses if x in each.labels)]


def estimates(
    analysis: Analysis, label: str, quantity: Averaged, *, by_doa: bool
) -> list[Estimate]:
    """One for each DOA, or one for all."""
    values = _values(analysis, label, quantity)
    parts: list[Any] = list(range(len(values))) if by_doa else [slice(None)]
    if quantity == "time":  # a plain mean over the trials, as in the summaries
        return [mean_sinr(values[part].ravel(), "db") for part in parts]
    if quantity == "loss":
        return [
            paired_difference(analysis.reference_db[p], values[p], analysis.mean) for p in parts
        ]
    return [mean_sinr(values[part], analysis.mean) for part in parts]


def missing_trials(analyses: Sequence[Analysis], label: str, quantity: Averaged) -> str:
    """Words for a whole curve: its points' trials are counted together."""
    trials = results = drawn = 0
    for analysis in (each for each in analyses if label in each.labels):
        finished = ~np.isnan(analysis.sinr_db(label))
        counted = ~np.isnan(_values(analysis, label, quantity))
        if quantity == "loss":
            counted &= ~np.isnan(analysis.reference_db)
        if quantity == "weights" and finished.any() and not counted.any():
            continue  # this run has no own weights, and so no point on the curve
        trials += finished.size
        results += int(finished.sum())
        drawn += int(counted.sum())
    if quantity == "loss":
        return shortfall(trials, results, loss=drawn)
    return shortfall(trials, results, weights=drawn)


def _values(analysis: Analysis, label: str, quantity: Averaged) -> Reals:
    if quantity == "time":
        found = analysis.store.read_many(["seconds"], label)
        return np.where(has_result(found["status"]), found["seconds"].astype(float), np.nan)
    # A search on the truth has no estimate to take weights from: its own are the optimum ones.
    if quantity == "weights" and not analysis.records[label].finds_optimum:
        return analysis.store.read("weights_sinr_db", label)
    return analysis.sinr_db(label)
