"""The files that present the suite's result: its report, its LaTeX table and its figure."""

from pathlib import Path

from sparsebeam.report.figures.suite_figure import WIDTH_INCHES, height_inches, plot_suite
from sparsebeam.report.pages.html import write_report
from sparsebeam.report.statistics.multirun import open_analyses
from sparsebeam.report.statistics.standings import Standings
from sparsebeam.report.style import figure
from sparsebeam.report.tables.latex import write_multirun


def write_suite_files(folder: Path) -> None:
    """Write report.html, suite.tex, suite.pdf and suite.png for the experiments in `folder`."""
    points = open_analyses([folder])
    write_report(points, folder / "report.html", {folder: points}, with_figures=[])
    write_multirun(points, "experiment", folder / "suite.tex")
    save_suite_figure(Standings(points), folder / "suite")


def save_suite_figure(standings: Standings, stem: Path) -> None:
    with figure(stem, width=WIDTH_INCHES, height=height_inches(standings)) as ax:
        plot_suite(ax, standings)
