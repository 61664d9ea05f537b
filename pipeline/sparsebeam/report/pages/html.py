"""The HTML report: one page that needs no network and no other file."""

import base64
import functools
import io
import json
import os
import shlex
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import jinja2
import numpy as np
from matplotlib.axes import Axes

from sparsebeam.report.figures import suite_figure
from sparsebeam.report.figures.chart import show
from sparsebeam.report.figures.diagnostics import plot_quality_against_time, plot_sensor_use
from sparsebeam.report.figures.plots import chart_of
from sparsebeam.report.statistics import multirun, summaries
from sparsebeam.report.statistics.analysis import Analysis
from sparsebeam.report.statistics.means import MEANS, TIE_DB
from sparsebeam.report.statistics.quantities import available_quantities
from sparsebeam.report.statistics.standings import Standings, is_suite
from sparsebeam.report.style import laid_out, styled
from sparsebeam.report.tables.multirun_table import multirun_table, point_words
from sparsebeam.report.tables.ranking import (
    column_tables,
    pairs_tables,
    ranking_table,
    switching_table,
)
from sparsebeam.report.tables.sources import sources_table
from sparsebeam.report.tables.suite_table import suite_table
from sparsebeam.report.tables.table import Table, number
from sparsebeam.report.words.commands import replay_command, resume_command
from sparsebeam.report.words.naming import marked_label
from sparsebeam.report.words.paths import is_in_working_folder, relative, without_absolute_paths
from sparsebeam.scenes.description import describe

_WORST_PER_METHOD = 3


def write_report(
    analyses: Sequence[Analysis],
    path: Path,
    multiruns: Mapping[Path, list[Analysis]],
    *,
    with_figures: Sequence[Analysis],
) -> None:
    """Write a page with a section for each multirun, and then one for each run.

    `multiruns` gives the points in each multirun's folder. Figures take far longer than all else,
    so a run has figures of its own only if it is among `with_figures`.
    """
    start, start_words = _starting_folder(analyses, path)
    page = _template().render(
        multiruns=[_multirun_section(folder, points) for folder, points in multiruns.items()],
        runs=[
            _run_section(
                analysis, relative(analysis.store.run, start), with_figures=analysis in with_figures
            )
            for analysis in multirun.in_order(analyses)
        ],
        start_words=start_words,
    )
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(page, "utf-8")


@functools.cache
def _template() -> jinja2.Template:
    loader = jinja2.FileSystemLoader(Path(__file__).parent)
    environment = jinja2.Environment(
        loader=loader, autoescape=True, undefined=jinja2.StrictUndefined
    )
    return environment.get_template("report.html.jinja")


def _starting_folder(analyses: Sequence[Analysis], page: Path) -> tuple[Path, str]:
    """Return the folder from which the page's commands are to be run, and words that name it."""
    runs = [analysis.store.run.resolve() for analysis in analyses]
    if all(map(is_in_working_folder, runs)):
        return Path.cwd(), "the folder in which the report was made"
    if len(Path(os.path.commonpath([page.resolve(), *runs])).parts) > 1:
        return page.parent, "this page's folder"
    return Path(os.path.commonpath([run.parent for run in runs])), "the folder that holds the run"


def _multirun_section(folder: Path, points: Sequence[Analysis]) -> dict[str, Any]:
    overview = {"name": folder.resolve().name, "sources": sources_table(points)}
    if is_suite(points):
        standings = Standings(points)
        size = suite_figure.WIDTH_INCHES, suite_figure.height_inches(standings)
        image = _svg(partial(suite_figure.plot_suite, standings=standings), size)
        table = suite_table(standings, for_print=True)
        return overview | {"figures": [("Loss", image)], "table": table}
    key = multirun.table_key(points)
    figures = []
    for group in multirun.group_by_other_keys(points, key).values():
        for quantity in available_quantities(group):
            name = "; ".join(filter(None, [quantity.heading, point_words(group[0], excluding=key)]))
            figures.append((name, _svg(partial(show, chart=chart_of(group, quantity.name, key)))))
    return overview | {"figures": figures, "table": multirun_table(points, key)}


def _run_section(analysis: Analysis, run: str, *, with_figures: bool) -> dict[str, Any]:
    """Return the template's values for a run's section, whose commands give its path as `run`."""
    store, manifest = analysis.store, analysis.store.manifest
    folder = store.run.resolve()
    places = [each.use for each in manifest.methods] + [(manifest.scene or {}).get("use", "")]
    folders = [folder.parent, *(Path(place).parent for place in places if place.startswith("/"))]
    shorten_paths = partial(without_absolute_paths, folders=folders)
    other_mean = next(mean for mean in MEANS if mean != analysis.mean)
    scenario = shorten_paths(describe(analysis.setup, store.doas, presumes=analysis.presumes))
    records = [analysis.records[label] for label in analysis.labels]
    name = folder.name if run.startswith(".") else run
    return {
        "name": f"{folder.parent.name}: {point_words(analysis)}" if manifest.point else name,
        "scenario": f"{scenario} The seed is {analysis.setup.seed}.",
        "ranking": ranking_table(analysis),
        "other_ranking": ranking_table(analysis.with_mean(other_mean)),
        "other_mean": MEANS[other_mean],
        "columns": column_tables(analysis),
        "switching": switching_table(analysis),
        "pairs": pairs_tables(analysis),
        "figures": list(_figures(analysis)) if with_figures else [],
        "figures_command": shlex.join(["sparsebeam", "report", run]),
        "resume_command": resume_command(run),
        "worst": _worst_trials(analysis, run),
        "faults": _faults(analysis, run, shorten_paths),
        "sources": sources_table([analysis]),
        "methods": [(record, shorten_paths(record.identity["parameters"])) for record in records],
        "provenance": manifest.provenance,
        "config": json.dumps(shorten_paths(manifest.config), indent=2, ensure_ascii=False),
    }


def _figures(analysis: Analysis) -> Iterator[tuple[str, str]]:
    """Yield the caption and the image of each of a run's figures."""

    def chart(name: str) -> str:
        return _svg(partial(show, chart=chart_of([analysis], name)))

    for quantity in available_quantities([analysis]):
        if quantity.column.steps:
            yield f"{quantity.column.title} at each step", chart(quantity.name)
        else:
            yield f"{quantity.heading} against DOA", chart(quantity.name)
    if analysis.reference:
        yield "Distribution of loss", chart("distribution")
    yield "Quality against time", _svg(partial(plot_quality_against_time, analysis=analysis))
    yield "How often each sensor is chosen", _svg(partial(plot_sensor_use, analysis=analysis))


def _svg(draw: Callable[[Axes], None], inches: tuple[float, float] = (4.2, 3.5)) -> str:
    """Call `draw` on new axes, and return the figure as an SVG in a data URL."""
    content = io.BytesIO()
    with styled(*inches) as page:
        draw(page.subplots())
        with laid_out(page):
            page.savefig(content, format="svg", metadata={"Date": None, "Creator": None})
    return "data:image/svg+xml;base64," + base64.b64encode(content.getvalue()).decode()


def _worst_trials(analysis: Analysis, run: str) -> Table:
    """Return a table of each method's worst trials, with the commands that replay them."""
    store, rows = analysis.store, []
    for label in analysis.labels:
        sinr_db = analysis.sinr_db(label)
        if analysis.reference:
            loss = analysis.reference_db - sinr_db
            badness = np.where(loss > TIE_DB, loss, np.nan)
        else:
            loss, badness = np.full_like(sinr_db, np.nan), -sinr_db
        for flat in np.argsort(-badness, axis=None)[:_WORST_PER_METHOD]:
            row, column = divmod(int(flat), sinr_db.shape[1])
            if not np.isnan(badness[row, column]):
                command = replay_command(run, label, store.doas[row], store.manifest.trials[column])
                values = number(loss[row, column]), number(sinr_db[row, column])
                rows.append([marked_label(analysis, label), *values, command])
    caption = f"Each method's {'largest losses' if analysis.reference else 'lowest SINRs'}."
    return Table(caption, ["Method", "Loss (dB)", "SINR (dB)", "Replay"], rows, [])


def _faults(analysis: Analysis, run: str, shorten_paths: Callable[[str], str]) -> Table:
    rows = [
        [
            fault["method"],
            fault["status"],
            f"{fault['count']:,}",
            shorten_paths(fault["message"]),
            replay_command(run, fault["method"], fault["doa"], fault["trial"]),
        ]
        for fault in summaries.faults(analysis)
    ]
    headings = ["Method", "Status", "Trials", "First message", "Replay"]
    return Table("These trials are in no mean, and in no comparison.", headings, rows, [])
