"""One run's statistics as plain dicts, with the keys that docs/statistics.md lists."""

import itertools
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from sparsebeam.metrics.columns import Column
from sparsebeam.numpy_types import Reals
from sparsebeam.report.statistics.analysis import Analysis
from sparsebeam.report.statistics.coverage import shortfall
from sparsebeam.report.statistics.means import (
    TIE_DB,
    Estimate,
    mean_of,
    paired_difference,
    win_tie_loss,
)
from sparsebeam.report.statistics.quantities import Quantity, all_quantities
from sparsebeam.store.status import Status, went_wrong

Record = dict[str, Any]

_RELATIVE_TIE = 1e-9
# Scripts may pick a CSV file's columns by position, so these always come first, in this order.
_FIRST_KEYS = """method knows mean sinr_db sinr_ci_db loss_to loss_db loss_ci_db paired_trials
    hit_rate percentile_5_db weights_sinr_db weights_sinr_ci_db seconds rounded_rate failure_rate
    trials pending ok rounded failed timeout invalid sinr_trials weights_trials incomplete"""


def ranking(analysis: Analysis) -> list[Record]:
    """Return a record for each method, the best first.

    Methods go by their loss, or by their SINR if there is no reference. Those with results at fewer
    DOAs come last, since their averages are not comparable.
    """

    def place(row: Record) -> tuple[int, float]:
        behind = row["loss_db"] if analysis.reference else -row["sinr_db"]
        return -analysis.doas_with_results(row["method"]), np.nan_to_num(behind, nan=math.inf)

    rows = (row for label in analysis.labels for row in _summarise(analysis, label, by_doa=False))
    return sorted(rows, key=place)


def by_doa(analysis: Analysis) -> list[Record]:
    """Return a record for each method at each DOA."""
    return [
        {"doa": doa} | row
        for label in analysis.labels
        for doa, row in zip(
            analysis.store.doas, _summarise(analysis, label, by_doa=True), strict=True
        )
    ]


def interval_key(name: str) -> str:
    """Return the key of the half-width that goes with the mean called `name`.

    >>> interval_key("sinr_db"), interval_key("holes")
    ('sinr_ci_db', 'holes_ci')
    """
    return f"{name.removesuffix('_db')}_ci_db" if name.endswith("_db") else f"{name}_ci"


def difference_key(column: Column) -> str:
    return "difference_db" if column.unit == "dB" else "difference"


def pairs(analysis: Analysis, quantity: Quantity, labels: list[str]) -> list[Record]:
    """Return a record that compares each of these methods with each later one.

    It holds the paired difference, first minus second, and the first's rates of wins, ties and
    losses, on the trials where both have a value. Intervals are not corrected for the number of
    pairs.
    """
    values = {label: quantity.values(analysis, label, fall_back=True) for label in labels}
    column, records = quantity.column, []
    for first, second in itertools.combinations(labels, 2):
        ours, theirs = values[first], values[second]
        difference = quantity.estimate(analysis, ours, minus=theirs)
        tie = TIE_DB if column.unit == "dB" else _RELATIVE_TIE * abs(ours)
        higher, equal, lower = win_tie_loss(ours, theirs, tie)
        wins, losses = (higher, lower) if column.better == "higher" else (lower, higher)
        records.append(
            {
                "first": first,
                "second": second,
                "mean": analysis.mean if column.average == "sinr" else "arithmetic",
                difference_key(column): difference.value,
                interval_key(difference_key(column)): difference.half_width,
                "win_rate": wins,
                "tie_rate": equal,
                "loss_rate": losses,
                "paired_trials": difference.trials,
                "trials": ours.size,
                "incomplete": shortfall(ours.size, difference.trials),
            }
        )
    return records


def switched_sensors(analysis: Analysis, label: str) -> Estimate:
    """Return the mean number of sensors that a method switches in from one trial to the next.

    With S_t the selection in trial t, that is the mean size of the set S_t ∖ S_(t−1), over
    consecutive trials at one DOA that both have a result.
    """
    store, counts = analysis.store, []
    for doa in store.doas:
        masks = store.read("selection", label, doa)
        both = masks[1:].any(axis=1) & masks[:-1].any(axis=1)
        counts.append(np.where(both, (masks[1:] & ~masks[:-1]).sum(axis=1), np.nan))
    # Neighbouring counts share a trial, so the interval is from every second one: those are
    # independent.
    switches = np.array(counts)
    return mean_of(switches[:, ::2], "db")._replace(value=mean_of(switches, "db").value)


def faults(analysis: Analysis) -> Iterator[Record]:
    """Yield a record for each method and kind of fault, with its count and its first trial."""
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


def _summarise(analysis: Analysis, label: str, *, by_doa: bool) -> list[Record]:
    """Return one method's records: one for each DOA if `by_doa`, and else one for the whole run."""
    groups = len(analysis.store.doas) if by_doa else 1
    status, sinr_db = analysis.store.read("status", label), analysis.sinr_db(label)
    reference_db = analysis.reference_db if analysis.reference else np.full_like(sinr_db, np.nan)
    loss = paired_difference(reference_db, sinr_db, analysis.mean, by_doa=by_doa)
    status, sinr_db, reference_db = (x.reshape(groups, -1) for x in (status, sinr_db, reference_db))
    counts = {state.name.lower(): (status == state).sum(axis=1) for state in Status}
    trials = status.shape[1]
    finished = np.where(counts["pending"] < trials, trials - counts["pending"], np.nan)
    table: dict[str, Any] = dict.fromkeys(_FIRST_KEYS.split()) | {
        "method": label,
        "knows": analysis.records[label].identity["knows"],
        "mean": analysis.mean,
        "loss_to": analysis.reference_name,
        "loss_db": loss.value,
        "loss_ci_db": loss.half_width,
        "paired_trials": loss.trials,
        "hit_rate": np.add(*win_tie_loss(sinr_db, reference_db, axis=1)[:2]),
        "percentile_5_db": _fifth_percentiles(sinr_db),
        "rounded_rate": counts["rounded"] / finished,
        "failure_rate": went_wrong(status).sum(axis=1) / finished,
        "trials": trials,
        **counts,
    }
    for quantity in (each for each in all_quantities([analysis]) if not each.is_loss):
        mean = quantity.estimate(analysis, quantity.values(analysis, label), by_doa=by_doa)
        name = quantity.column.name
        table |= {name: mean.value, interval_key(name): mean.half_width}
        table[f"{quantity.name}_trials"] = mean.trials
    columns = (np.broadcast_to(np.asarray(x, object), groups).tolist() for x in table.values())
    rows = [dict(zip(table, row, strict=True)) for row in zip(*columns, strict=True)]
    for row in rows:
        fewer = {"loss": row["paired_trials"]} if analysis.reference else {}
        fewer |= {"own weights": row["weights_trials"]} if row["weights_trials"] else {}
        row["incomplete"] = shortfall(row["trials"], row["sinr_trials"], fewer)
    return rows


def _fifth_percentiles(rows: Reals) -> Reals:
    """Return the fifth percentile of each row, ignoring NaN."""
    if not np.isnan(rows).any():
        return np.percentile(rows, 5, axis=1)
    present = (row[~np.isnan(row)] for row in rows)
    return np.array([np.percentile(row, 5) if len(row) else np.nan for row in present])
