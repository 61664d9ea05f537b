"""status, plot, report and export."""

import json
from argparse import Namespace
from collections.abc import Callable
from functools import partial
from pathlib import Path

from sparsebeam.cli.terminal import print_ranking, print_table
from sparsebeam.report.analysis import Analysis
from sparsebeam.report.tables import pairs_table
from sparsebeam.store.lock import live_holder
from sparsebeam.store.manifest import point_name
from sparsebeam.store.reader import open_stores
from sparsebeam.store.status import Status


def status(options: Namespace) -> None:
    for analysis in _analyses(options):
        store = analysis.store
        labels, holder = store.manifest.labels, live_holder(store.run)
        total = len(labels) * len(store.doas) * len(store.manifest.trials)
        done = sum(int((store.read("status", label) != Status.PENDING).sum()) for label in labels)
        state = "complete" if done == total else "not running; `run` with its settings resumes it"
        if holder:
            state = f"running as process {holder['pid']} on {holder['host']}"
        print(f"{store.run}: {done:,} of {total:,} designs done; {state}.")
        print_ranking(analysis, brief=False)
        if options.pairs:
            print()
            print_table(pairs_table(analysis))
        print()


def plot(options: Namespace) -> None:
    from sparsebeam.report import curves
    from sparsebeam.report.style import figure

    def save(draw: Callable, analyses: list[Analysis], folder: Path, suffix: str) -> None:
        for quantity in curves.available_quantities(analyses):
            stem = folder / f"{quantity}{suffix}{'_db_mean' * (options.mean == 'db')}"
            with figure(stem) as ax:
                draw(ax, quantity=quantity)
            print(f"Wrote {stem}.pdf and {stem}.png")

    analyses = _analyses(options)
    points = [analysis.store.manifest.point for analysis in analyses]
    swept = [key for key in points[0] if len({json.dumps(point.get(key)) for point in points}) > 1]
    key = options.against or (
        swept[0] if swept and all(swept[0] in point for point in points) else None
    )
    if key is None:
        for analysis, folder in zip(
            analyses, _folders(analyses, options.out, "figures"), strict=True
        ):
            save(partial(curves.plot_against_doa, analysis=analysis), [analysis], folder, "")
        return
    # A multirun over several keys gets a figure for each setting of the others.
    groups: dict[str, list[Analysis]] = {}
    for analysis in analyses:
        others = {k: v for k, v in analysis.store.manifest.point.items() if k != key}
        groups.setdefault(point_name(others), []).append(analysis)
    for others_name, group in groups.items():
        folder = options.out or group[0].store.run.parent / "figures"
        suffix = f"_vs_{key}" + (f",{others_name}" if others_name else "")
        save(partial(curves.plot_against, analyses=group, key=key), group, folder, suffix)


def report(options: Namespace) -> None:
    from sparsebeam.report.html import write_report

    analyses = _analyses(options)
    pages = (
        {options.out: analyses}
        if options.out
        else {a.store.run / "report.html": [a] for a in analyses}
    )
    for path, shown in pages.items():
        path = path / "report.html" if path.is_dir() else path
        write_report(shown, path)
        print(f"Wrote {path}")


def export(options: Namespace) -> None:
    from sparsebeam.report.export import FORMATS, export_runs

    analyses = _analyses(options)
    for analysis, folder in zip(analyses, _folders(analyses, options.out, "export"), strict=True):
        folder.mkdir(parents=True, exist_ok=True)
        for name in options.format or FORMATS:
            for path in FORMATS[name](analysis, folder):
                print(f"Wrote {path}")
    if len(analyses) > 1 and "csv" in (options.format or FORMATS):
        folder = options.out or analyses[0].store.run.parent / "export"
        print(f"Wrote {export_runs(analyses, folder)}")


def _analyses(options: Namespace) -> list[Analysis]:
    return [
        Analysis(store, methods=options.methods, mean=options.mean, reference=options.reference)
        for store in open_stores(options.runs)
    ]


def _folders(analyses: list[Analysis], out: Path | None, default: str) -> list[Path]:
    """One for each run, so that no run's files replace another's."""
    if out is None:
        return [analysis.store.run / default for analysis in analyses]
    names = [analysis.store.run.resolve().name for analysis in analyses]
    if len(set(names)) < len(names):
        names = [f"{index}_{name}" for index, name in enumerate(names, 1)]
    return [out / name for name in names] if len(names) > 1 else [out]
