"""status, plot, report and export."""

from argparse import Namespace
from collections.abc import Sequence
from pathlib import Path

from sparsebeam.cli.terminal import print_ranking, print_table
from sparsebeam.report.statistics import multirun
from sparsebeam.report.statistics.analysis import Analysis
from sparsebeam.report.statistics.quantities import available_quantities
from sparsebeam.report.tables.ranking import pairs_table
from sparsebeam.report.words.commands import plot_command
from sparsebeam.store.lock import live_holder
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
    from sparsebeam.report.figures.plots import Quantity, draw
    from sparsebeam.report.style import figure, record_command

    names = ("against", "methods", "mean", "reference", "header", "bands", "out")
    command = plot_command(options.runs, **{name: getattr(options, name) for name in names})

    def save(stem: Path, shown: list[Analysis], quantity: Quantity, key: str | None) -> None:
        with figure(stem) as ax:
            draw(ax, shown, quantity, key, header=options.header, bands=options.bands)
            record_command(ax, command)
        print(f"Wrote {stem}.pdf and {stem}.png")

    def save_all(folder: Path, shown: list[Analysis], key: str | None, suffix: str) -> None:
        mean = "_db_mean" * (options.mean == "db")
        for quantity in available_quantities(shown):
            save(folder / f"{quantity}{suffix}{mean}", shown, quantity, key)
        save(folder / f"time{suffix}", shown, "time", key)
        for analysis, name in zip(shown, _names(_runs(shown)), strict=True):
            if analysis.reference:
                stem = folder / (f"distribution_{name}" if key else "distribution")
                save(stem, [analysis], "distribution", None)

    analyses = _analyses(options)
    if key := options.against or multirun.default_key(analyses):
        for others, group in multirun.slices(analyses, key).items():
            folder = options.out or group[0].store.run.parent / "figures"
            save_all(folder, group, key, f"_vs_{key}" + f",{others}" * bool(others))
        return
    folders = _folders(_runs(analyses), options.out, "figures")
    for analysis, folder in zip(analyses, folders, strict=True):
        save_all(folder, [analysis], None, "")


def report(options: Namespace) -> None:
    from sparsebeam.report.pages.html import Reports

    analyses, reports = _analyses(options), Reports()
    multiruns = multirun.by_folder(options.runs, analyses)

    def write(path: Path, shown: list[Analysis], leading: dict[Path, list[Analysis]]) -> None:
        path = path / "report.html" if path.is_dir() else path
        reports.write(shown, path, leading)
        print(f"Wrote {path}")

    if options.out:
        write(options.out, analyses, multiruns)
        return
    for analysis in analyses:
        write(analysis.store.run, [analysis], {})
    for folder, points in multiruns.items():
        write(folder, points, {folder: points})


def export(options: Namespace) -> None:
    from sparsebeam.report.tables.export import FORMATS, export_runs
    from sparsebeam.report.tables.latex import write_multirun

    analyses, formats = _analyses(options), options.format or FORMATS
    folders = _folders(_runs(analyses), options.out, "export")
    for analysis, folder in zip(analyses, folders, strict=True):
        folder.mkdir(parents=True, exist_ok=True)
        for name in formats:
            for path in FORMATS[name](analysis, folder):
                print(f"Wrote {path}")
        if options.covariances:
            from sparsebeam.sweep.covariances import save_covariances

            for path in save_covariances(analysis.store, folder, for_matlab="mat" in formats):
                print(f"Wrote {path}")
    multiruns = multirun.by_folder(options.runs, analyses)
    if "csv" in formats and (len(analyses) > 1 or multiruns):
        folder = options.out or analyses[0].store.run.parent / "export"
        print(f"Wrote {export_runs(multirun.in_order(analyses), folder)}")
    if "latex" in formats and multiruns:
        folders = _folders(list(multiruns), options.out, "export")
        for points, folder in zip(multiruns.values(), folders, strict=True):
            folder.mkdir(parents=True, exist_ok=True)
            print(
                f"Wrote {write_multirun(points, multirun.table_key(points), folder / 'runs.tex')}"
            )


def _analyses(options: Namespace) -> list[Analysis]:
    return multirun.open_analyses(
        options.runs, methods=options.methods, mean=options.mean, reference=options.reference
    )


def _runs(analyses: Sequence[Analysis]) -> list[Path]:
    return [analysis.store.run for analysis in analyses]


def _folders(runs: Sequence[Path], out: Path | None, default: str) -> list[Path]:
    """One for each run, so that no run's files replace another's."""
    if out is None:
        return [run / default for run in runs]
    return [out / name for name in _names(runs)] if len(runs) > 1 else [out]


def _names(runs: Sequence[Path]) -> list[str]:
    names = [run.resolve().name for run in runs]
    if len(set(names)) < len(names):
        return [f"{index}_{name}" for index, name in enumerate(names, 1)]
    return names
