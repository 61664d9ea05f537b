"""A run as CSV, as a LaTeX table and as a MAT file. Labels stay text in each."""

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
from sparsebeam.report.statistics.summaries import Record
from sparsebeam.report.tables import latex
from sparsebeam.store.layout import DRAWS, RESULTS
from sparsebeam.store.status import Status

_MAT_LIMIT = 2**31


def export_csv(analysis: Analysis, folder: Path) -> Iterator[Path]:
    """The summaries have rows for both kinds of mean."""
    both = [analysis.under(mean) for mean in MEANS]
    for name, rows_of in {
        "summary": summaries.ranking,
        "by_doa": summaries.by_doa,
        "pairs": summaries.pairs,
    }.items():
        if rows := [row for each in both for row in rows_of(each)]:
            yield _write_csv(folder / f"{name}.csv", rows)
    yield _write_csv(folder / "trials.csv", _trial_rows(analysis))


def export_runs(analyses: Sequence[Analysis], folder: Path) -> Path:
    """Every run's summary in one file, with a column for each key that a multirun swept."""
    keys = dict.fromkeys(key for analysis in analyses for key in analysis.store.manifest.point)

    def swept(analysis: Analysis) -> Record:
        # The summary has a column `trials` of its own, which counts those of all the DOAs.
        values = keys | analysis.store.manifest.point
        return {"trials_per_doa" if key == "trials" else key: values[key] for key in values}

    rows = (
        {"run": str(analysis.store.run), **swept(analysis), **row}
        for analysis in analyses
        for mean in MEANS
        for row in summaries.ranking(analysis.under(mean))
    )
    folder.mkdir(parents=True, exist_ok=True)
    return _write_csv(folder / "runs.csv", rows)


def export_latex(analysis: Analysis, folder: Path) -> Iterator[Path]:
    yield latex.write_ranking(analysis, folder / "summary.tex")


def export_mat(analysis: Analysis, folder: Path) -> Iterator[Path]:
    """The store's arrays, with the same order of dimensions."""
    from scipy.io import savemat

    store, manifest = analysis.store, analysis.store.manifest
    cells = len(store.doas) * len(manifest.trials)
    widest = max(
        8 * manifest.setup["scenario"]["jammers"]["count"],
        len(analysis.labels) * max(len(manifest.positions), 8),
    )
    if cells * widest >= _MAT_LIMIT:
        raise InputError(f"{store.run} is too large for a MAT file. Use --methods, or CSV.")
    content: dict[str, Any] = {
        name: np.stack([store.read(name, label) for label in analysis.labels])
        for name in RESULTS
        if name != "message"
    }
    content |= {name: store.read_draws(name) for name in DRAWS}
    content |= {
        "algorithm": np.array(analysis.labels, object),
        "knows": np.array(
            [analysis.records[label].identity["knows"] for label in analysis.labels], object
        ),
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


def _trial_rows(analysis: Analysis) -> Iterator[Record]:
    store, states = analysis.store, [status.name.lower() for status in Status]
    for label in analysis.labels:
        for doa in store.doas:
            found = store.read_many(RESULTS, label, doa)
            columns = {name: found[name].tolist() for name in RESULTS}
            columns["status"] = [states[code] for code in columns["status"]]
            columns["selection"] = [
                " ".join([str(slot) for slot, on in enumerate(mask) if on])
                for mask in columns["selection"]
            ]
            for trial, *values in zip(store.manifest.trials, *columns.values(), strict=True):
                yield {
                    "method": label,
                    "doa": doa,
                    "trial": trial,
                    **dict(zip(columns, values, strict=True)),
                }


def _write_csv(path: Path, rows: Iterable[Record]) -> Path:
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file)
        for index, row in enumerate(rows):
            if index == 0:
                writer.writerow(row)
            writer.writerow(map(_cell, row.values()))
    return path


def _cell(value: Any) -> Any:
    if isinstance(value, str):
        # A spreadsheet would run this as a formula; the apostrophe marks it as text.
        return f"'{value}" if value.lstrip().startswith(("=", "+", "-", "@")) else value
    return "" if isinstance(value, float) and math.isnan(value) else value
