"""A run's statistics as plain records. DOAs are weighted equally."""

import itertools
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from sparsebeam.report.statistics.analysis import Analysis
from sparsebeam.report.statistics.coverage import shortfall
from sparsebeam.report.statistics.means import mean_sinr, paired_difference, win_tie_loss
from sparsebeam.store.status import Status, has_result, went_wrong

Record = dict[str, Any]


def ranking(analysis: Analysis) -> list[Record]:
    """One record for each method: the best first, and those that lack a DOA last."""

    def place(row: Record) -> tuple[int, float]:
        behind = row["loss_db"] if analysis.reference else -row["sinr_db"]
        return -analysis.doas_with_results(row["method"]), np.nan_to_num(behind, nan=math.inf)

    return sorted((_summarise(analysis, label, None) for label in analysis.labels), key=place)


def by_doa(analysis: Analysis) -> list[Record]:
    cells = itertools.product(analysis.labels, analysis.store.doas)
    return [{"doa": doa} | _summarise(analysis, label, doa) for label, doa in cells]


def comparison(analysis: Analysis, first: str, second: str) -> Record:
    """First minus second, on the trials that both finished."""
    ours, theirs = analysis.sinr_db(first), analysis.sinr_db(second)
    difference = paired_difference(ours, theirs, analysis.mean)
    win, tie, loss = win_tie_loss(ours, theirs)
    return {
        "first": first,
        "second": second,
        "mean": analysis.mean,
        "difference_db": difference.value,
        "difference_ci_db": difference.half_width,
        "win_rate": win,
        "tie_rate": tie,
        "loss_rate": loss,
        "paired_trials": difference.trials,
        "trials": ours.size,
        "incomplete": shortfall(ours.size, difference.trials),
    }


def pairs(analysis: Analysis) -> list[Record]:
    ranked = [row["method"] for row in ranking(analysis)]
    return [comparison(analysis, *pair) for pair in itertools.combinations(ranked, 2)]


def faults(analysis: Analysis) -> Iterator[Record]:
    """For each method and kind of fault: how many trials, and the first of them."""
    store = analysis.store
    for label in analysis.labels:
        status = store.read("status", label)
        for code in np.unique(status[went_wrong(status)]):
            row, column = np.argwhere(status == code)[0]
            doa, trial = store.doas[row], store.manifest.trials[column]
            yield {
                "method": label,
                "status": Status(code).name.lower(),
                "count": int((status == code).sum()),
                "doa": doa,
                "trial": trial,
                "message": str(store.read("message", label, doa, range(trial, trial + 1))[0]),
            }


def _summarise(analysis: Analysis, label: str, doa: float | None) -> Record:
    store, mean = analysis.store, analysis.mean
    found = store.read_many(["sinr_db", "seconds", "weights_sinr_db"], label, doa)
    sinr_db, status, good = found["sinr_db"], found["status"], has_result(found["status"])
    if analysis.reference is None:
        reference_db = np.full_like(sinr_db, np.nan)
    else:
        reference_db = analysis.reference_db[... if doa is None else store.doas.index(doa)]
    level, weighted = mean_sinr(sinr_db, mean), mean_sinr(found["weights_sinr_db"], mean)
    loss = paired_difference(reference_db, sinr_db, mean)
    counts = np.bincount(status.ravel(), minlength=len(Status))
    finished = status.size - counts[Status.PENDING] or math.nan
    return {
        "method": label,
        "knows": analysis.records[label].identity["knows"],
        "mean": mean,
        "sinr_db": level.value,
        "sinr_ci_db": level.half_width,
        "loss_to": analysis.reference_name,
        "loss_db": loss.value,
        "loss_ci_db": loss.half_width,
        "paired_trials": loss.trials,
        "hit_rate": sum(win_tie_loss(sinr_db, reference_db)[:2]),
        "percentile_5_db": float(np.percentile(sinr_db[good], 5)) if good.any() else math.nan,
        "weights_sinr_db": weighted.value,
        "weights_sinr_ci_db": weighted.half_width,
        "seconds": float(found["seconds"][good].mean(dtype=float)) if good.any() else math.nan,
        "rounded_rate": counts[Status.ROUNDED] / finished,
        "failure_rate": went_wrong(status).sum() / finished,
        "trials": status.size,
        **{state.name.lower(): int(counts[state]) for state in Status},
        "sinr_trials": level.trials,
        "weights_trials": weighted.trials,
        "incomplete": shortfall(
            status.size,
            level.trials,
            loss=loss.trials if analysis.reference else None,
            weights=weighted.trials,
        ),
    }
