"""The export of a run as CSV files, a LaTeX table and a MAT file.

A label is never read as a formula or as markup in any of them.
"""

import csv
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from sparsebeam.errors import InputError
from sparsebeam.report.statistics import summaries
from sparsebeam.report.statistics.analysis import Analysis
from sparsebeam.report.statistics.means import MEANS
from sparsebeam.report.statistics.multirun import swept_keys
from sparsebeam.report.statistics.quantities import (
    DESIGN_TIME,
    LOSS,
    OWN_WEIGHTS,
    available_quantities,
)
from sparsebeam.report.statistics.summaries import Record
from sparsebeam.report.tables import latex
from sparsebeam.report.words.caveats import caveats, few_trials_caveat
from sparsebeam.store.layout import DRAWS
from sparsebeam.store.status import Status

_MAT_LIMIT = 2**31
_SHARED_PAIR_KEYS = ("first", "second", "mean", "trials", "incomplete")


def export_csv(analysis: Analysis, folder: Path) -> Iterator[Path]:
    """Write a run's CSV files, and yield their paths. Summaries have rows for both means."""
    both = [analysis.with_mean(mean) for mean in MEANS]
    tables = {"summary": _summary_rows, "by_doa": summaries.by_doa, "pairs": _pair_rows}
    for name, rows_of in tables.items():
        if rows := [row for each in both for row in rows_of(each)]:
            yield _write_csv(folder / f"{name}.csv", rows)
    yield _write_csv(folder / "trials.csv", _trial_rows(analysis))


def _summary_rows(analysis: Analysis) -> Iterator[Record]:
    for row in summaries.ranking(analysis):
        label, shown = row["method"], [LOSS, OWN_WEIGHTS, DESIGN_TIME]
        notes = caveats([analysis], {label: label}, shown) + few_trials_caveat([row["sinr_trials"]])
        yield row | {"caveats": " ".join(notes)}


def export_runs(analyses: Sequence[Analysis], folder: Path) -> Path:
    """Write every run's summary to runs.csv, with a column for each swept key. Return its path."""
    keys = dict.fromkeys(swept_keys(analysis.store for analysis in analyses))

    def swept(analysis: Analysis) -> Record:
        # The summary has a column `trials` of its own, which counts those of all the DOAs.
        values = keys | analysis.store.manifest.point
        return {"trials_per_doa" if key == "trials" else key: values[key] for key in values}

    rows = [
        {"run": str(analysis.store.run), **swept(analysis), **row}
        for analysis in analyses
        for mean in MEANS
        for row in _summary_rows(analysis.with_mean(mean))
    ]
    blank = dict.fromkeys(key for row in rows for key in row)  # runs may have other columns
    folder.mkdir(parents=True, exist_ok=True)
    return _write_csv(folder / "runs.csv", (blank | row for row in rows))


def export_latex(analysis: Analysis, folder: Path) -> Iterator[Path]:
    yield latex.write_ranking(analysis, folder / "summary.tex")


def export_mat(analysis: Analysis, folder: Path) -> Iterator[Path]:
    """Write the store's numeric arrays to results.mat, in their own order of dimensions."""
    from scipy.io import savemat

    store, manifest = analysis.store, analysis.store.manifest
    numeric = {name: each for name, each in store.layout.results.items() if each.dtype is not str}
    sizes = store.layout.sizes | {"algorithm": len(analysis.labels), "trial": len(manifest.trials)}
    if any(
        math.prod(sizes[dim] for dim in each.dims) * np.dtype(each.dtype).itemsize >= _MAT_LIMIT
        for each in (numeric | DRAWS).values()
    ):
        raise InputError(f"{store.run} is too large for a MAT file. Use --methods, or CSV.")
    content: dict[str, Any] = {
        name: np.stack([store.read(name, label) for label in analysis.labels]) for name in numeric
    }
    content |= {name: store.read_draws(name) for name in DRAWS}
    knows = [analysis.records[label].identity["knows"] for label in analysis.labels]
    content |= {
        "algorithm": np.array(analysis.labels, object),
        "knows": np.array(knows, object),
        "status_meanings": np.array([status.name.lower() for status in Status], object),
        "doa": np.array(store.doas),
        "trial": np.array(manifest.trials, float),
        "positions": np.array(manifest.positions),
    }
    savemat(folder / "results.mat", content, do_compression=True, oned_as="column")
    yield folder / "results.mat"


FORMATS: dict[str, Callable[[Analysis, Path], Iterator[Path]]] = {
    "csv": export_csv,
    "latex": export_latex,
    "mat": export_mat,
}


def _pair_rows(analysis: Analysis) -> list[Record]:
    """Return a row for each pair of methods. Each quantity except SINR prefixes its keys."""
    ranked = [row["method"] for row in summaries.ranking(analysis)]
    sinr, *others = (each for each in available_quantities([analysis]) if not each.is_loss)
    rows = summaries.pairs(analysis, sinr, ranked)
    for quantity in others:
        for row, pair in zip(rows, summaries.pairs(analysis, quantity, ranked), strict=True):
            figures = (key for key in pair if key not in _SHARED_PAIR_KEYS)
            row |= {f"{quantity.name}_{key}": pair[key] for key in figures}
    return rows


def _trial_rows(analysis: Analysis) -> Iterator[Record]:
    store, states = analysis.store, [status.name.lower() for status in Status]
    for label in analysis.labels:
        for doa in store.doas:
            found = store.read_many(store.layout.results, label, doa)
            columns = {name: _as_cells(found[name]) for name in store.layout.results}
            columns["status"] = [states[code] for code in columns["status"]]
            for trial, *values in zip(store.manifest.trials, *columns.values(), strict=True):
                cells = dict(zip(columns, values, strict=True))
                yield {"method": label, "doa": doa, "trial": trial, **cells}


def _as_cells(values: np.ndarray) -> list[Any]:
    """Return a CSV cell for each trial's value.

    A mask becomes its selected slots, and any other vector its numbers, separated by spaces.
    """
    if values.ndim == 1:
        return values.tolist()
    if values.dtype == bool:
        slots = ([str(slot) for slot, on in enumerate(row) if on] for row in values.tolist())
        return list(map(" ".join, slots))
    ends = np.where(np.isnan(values), 0, 1 + np.arange(values.shape[1])).max(axis=1)
    rows = (row[:end].tolist() for row, end in zip(values, ends, strict=True))
    return [_NumericText(" ".join(repr(each).strip("()") for each in row)) for row in rows]


class _NumericText(str):
    """Text made only of numbers, which `_cell` need not escape if it starts with a minus sign."""


def _write_csv(path: Path, rows: Iterable[Record]) -> Path:
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file)
        for index, row in enumerate(rows):
            if index == 0:
                writer.writerow(row)
            writer.writerow(map(_cell, row.values()))
    return path


def _cell(value: Any) -> Any:
    """Return a value for the CSV writer: NaN is left empty, and text like a formula is escaped."""
    if isinstance(value, str) and type(value) is not _NumericText:
        # A spreadsheet would run this as a formula; the apostrophe marks it as text.
        return f"'{value}" if value.lstrip().startswith(("=", "+", "-", "@")) else value
    return "" if isinstance(value, float) and math.isnan(value) else value
