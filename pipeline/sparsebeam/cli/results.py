"""The commands that read results: `status`, `plot`, `report` and `export`."""

from argparse import Namespace
from collections.abc import Sequence
from pathlib import Path

from sparsebeam.cli.terminal import print_overview, print_ranking, print_table
from sparsebeam.report.statistics import multirun
from sparsebeam.report.statistics.analysis import Analysis
from sparsebeam.report.statistics.quantities import available_quantities, paired_quantity
from sparsebeam.report.statistics.standings import Standings, is_suite
from sparsebeam.report.tables.ranking import pairs_tables
from sparsebeam.report.words.commands import plot_command, resume_command
from sparsebeam.report.words.footnotes import count_unmeasured
from sparsebeam.store.lock import live_holder
from sparsebeam.store.manifest import fitting_name
from sparsebeam.store.status import Status

_PLOT_OPTIONS = "against methods mean reference header bands out quantity doa doas trials"


def status(options: Namespace) -> None:
    analyses = _open_analyses(options)
    quantities = [paired_quantity(analyses, name) for name in options.quantity or []]
    multiruns = multirun.points_by_folder(options.runs, analyses).values()
    with_pairs = options.pairs or quantities
    for analysis in analyses:
        print(_progress_line(analysis))
        if not with_pairs and any(analysis in each and is_suite(each) for each in multiruns):
            continue  # the suite's table, below, replaces those of its experiments
        print_ranking(analysis, brief=False)
        for table in pairs_tables(analysis, quantities) if with_pairs else []:
            print()
            print_table(table)
        print()
    for points in multiruns:
        print_overview(points)


def _progress_line(analysis: Analysis) -> str:
    store, labels = analysis.store, analysis.store.manifest.labels
    total = len(labels) * analysis.total_trials
    done = sum(int((store.read("status", label) != Status.PENDING).sum()) for label in labels)
    unmeasured = (count_unmeasured(store, each, labels) for each in store.manifest.metrics.values())
    if holder := live_holder(store.run):
        state = f"running as process {holder['pid']} on {holder['host']}."
    elif done == total and not any(unmeasured):
        state = f"complete. To add to it: {resume_command(store.run)} KEY=VALUE"
    else:
        state = f"not running. To go on: {resume_command(store.run)}"
    return f"{store.run}: {done:,} of {total:,} designs done; {state}"


def plot(options: Namespace) -> None:
    """Plot a suite as one figure, a multirun against its key, and other runs against the DOA."""
    analyses = _open_analyses(options)
    if len(analyses) > 1 and is_suite(analyses) and not (options.quantity or options.against):
        from sparsebeam.report.pages.suite_files import save_suite_figure

        folder = options.out or analyses[0].store.run.parent / "figures"
        stem = folder / ("suite_db_mean" if options.mean == "db" else "suite")
        save_suite_figure(Standings(analyses), stem)
        print(f"Wrote {stem}.pdf and {stem}.png")
    elif key := options.against or multirun.default_key(analyses):
        for others, group in multirun.group_by_other_keys(analyses, key).items():
            folder = options.out or group[0].store.run.parent / "figures"
            suffix = f"_vs_{key},{others}" if others else f"_vs_{key}"
            _save_figures(options, folder, group, key, suffix)
    else:
        folders = _output_folders(_runs(analyses), options.out, "figures")
        for analysis, folder in zip(analyses, folders, strict=True):
            _save_figures(options, folder, [analysis], None, "")


def _save_figures(
    options: Namespace, folder: Path, analyses: list[Analysis], key: str | None, suffix: str
) -> None:
    """Save a figure of each quantity that was asked for, by default all, in `folder`.

    The x axis is `key`, or the DOA if that is None. `suffix` follows the quantity in a file's name.
    """
    from sparsebeam.report.figures.plots import SINGLE_RUN_PLOTS

    available = available_quantities(analyses)
    depend_on_mean = ["beampattern", *(q.name for q in available if q.column.average == "sinr")]
    for name in options.quantity or [*(each.name for each in available), "distribution"]:
        mean = "_db_mean" if options.mean == "db" and name in depend_on_mean else ""
        if name not in SINGLE_RUN_PLOTS:
            _save_figure(options, folder / f"{name}{suffix}{mean}", analyses, name, key)
            continue
        for analysis, point in zip(analyses, _distinct_names(_runs(analyses)), strict=True):
            if analysis.reference or options.quantity:
                stem = f"{name}_{point}{mean}" if key else f"{name}{mean}"
                _save_figure(options, folder / stem, [analysis], name, None)


def _save_figure(
    options: Namespace, stem: Path, analyses: list[Analysis], name: str, key: str | None
) -> None:
    from sparsebeam.api.results import chart_by_name
    from sparsebeam.report.figures.chart import show
    from sparsebeam.report.style import figure, record_command

    # Where a beampattern is among the quantities, --doa is for it alone.
    takes_doa = name == "beampattern" or "beampattern" not in (options.quantity or [])
    doa = options.doa if takes_doa else None
    chart = chart_by_name(analyses, name, key, bands=options.bands, doa=doa)
    choices = {option: getattr(options, option) for option in _PLOT_OPTIONS.split()}
    stem = stem.with_name(fitting_name(stem.name, ".pdf"))
    with figure(stem) as ax:
        show(ax, chart, header=options.header)
        record_command(ax, plot_command(options.runs, **choices))
    print(f"Wrote {stem}.pdf and {stem}.png")


def report(options: Namespace) -> None:
    """Write one page for all the runs at --out, or else one in each run's and multirun's folder."""
    from sparsebeam.report.pages.html import write_report

    analyses = _open_analyses(options)
    multiruns = multirun.points_by_folder(options.runs, analyses)
    # A multirun's point gets figures of its own only if its folder is named too.
    in_multiruns = [point for points in multiruns.values() for point in points]
    named = [
        each for each in analyses if each not in in_multiruns or each.store.run in options.runs
    ]

    def write(path: Path, shown: list[Analysis], leading: dict[Path, list[Analysis]]) -> None:
        path = path / "report.html" if path.is_dir() else path
        write_report(shown, path, leading, with_figures=named)
        print(f"Wrote {path}")

    if options.out:
        write(options.out, analyses, multiruns)
        return
    for analysis in analyses:
        write(analysis.store.run, [analysis], {})
    for folder, points in multiruns.items():
        write(folder, points, {folder: points})


def export(options: Namespace) -> None:
    """Export each run, and then the files that join several: runs.csv and runs.tex."""
    from sparsebeam.report.tables.export import FORMATS, export_runs
    from sparsebeam.report.tables.latex import write_multirun

    analyses, formats = _open_analyses(options), options.format or FORMATS
    folders = _output_folders(_runs(analyses), options.out, "export")
    for analysis, folder in zip(analyses, folders, strict=True):
        folder.mkdir(parents=True, exist_ok=True)
        for name in formats:
            for path in FORMATS[name](analysis, folder):
                print(f"Wrote {path}")
        if options.covariances:
            from sparsebeam.sweep.covariances import save_covariances

            for path in save_covariances(analysis.store, folder, for_matlab="mat" in formats):
                print(f"Wrote {path}")
    multiruns = multirun.points_by_folder(options.runs, analyses)
    if "csv" in formats and (len(analyses) > 1 or multiruns):
        folder = options.out or analyses[0].store.run.parent / "export"
        print(f"Wrote {export_runs(multirun.in_order(analyses), folder)}")
    if "latex" in formats and multiruns:
        folders = _output_folders(list(multiruns), options.out, "export")
        for points, folder in zip(multiruns.values(), folders, strict=True):
            folder.mkdir(parents=True, exist_ok=True)
            path = write_multirun(points, multirun.table_key(points), folder / "runs.tex")
            print(f"Wrote {path}")


def _open_analyses(options: Namespace) -> list[Analysis]:
    return multirun.open_analyses(
        options.runs,
        methods=options.methods,
        mean=options.mean,
        reference=options.reference,
        doas=options.doas,
        trials=options.trials,
    )


def _runs(analyses: Sequence[Analysis]) -> list[Path]:
    return [analysis.store.run for analysis in analyses]


def _output_folders(runs: Sequence[Path], out: Path | None, default: str) -> list[Path]:
    """Return a folder for each run, so that no run's files replace another's.

    It is RUN/`default`, or else `out`, which has a subfolder for each run if there are several.
    """
    if out is None:
        return [run / default for run in runs]
    return [out / name for name in _distinct_names(runs)] if len(runs) > 1 else [out]


def _distinct_names(runs: Sequence[Path]) -> list[str]:
    """Return the names of the runs' folders, numbered if any two are the same."""
    names = [run.resolve().name for run in runs]
    if len(set(names)) < len(names):
        return [f"{index}_{name}" for index, name in enumerate(names, 1)]
    return names
