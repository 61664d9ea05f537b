"""Printing tables in the terminal. No text is ever read as Rich markup."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import rich.box
import rich.table
from rich.console import Console
from rich.text import Text

from sparsebeam.wording import counted

if TYPE_CHECKING:
    from sparsebeam.report.statistics.analysis import Analysis
    from sparsebeam.report.tables.table import Table


def print_table(table: "Table") -> None:
    """Print a table at its natural width, since in a narrow window numbers would lose digits."""
    grid = rich.table.Table(
        box=rich.box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 1, 0, 0)
    )
    for heading in table.headings:
        is_text = heading in ("Method", "First", "Second", "Experiment")
        grid.add_column(Text(heading), justify="left" if is_text else "right")
    for row in table.rows:
        grid.add_row(*map(Text, row))
    print(table.caption, end="\n" if table.caption else "", flush=True)
    Console(width=1000, highlight=False).print(grid)
    for note in table.notes:
        print(note)


def print_overview(points: Sequence["Analysis"]) -> None:
    """Print the conclusion of a multirun: the suite's table, or each method's best setting."""
    from sparsebeam.report.statistics.standings import Standings, is_suite
    from sparsebeam.report.tables.suite_table import suite_table
    from sparsebeam.report.words.tuning import best_settings

    notes = best_settings(points)
    if is_suite(points):
        caption, blocks, notes = suite_table(Standings(points))
        print(caption)
        for block in blocks:
            print()
            print_table(block)
        print()
    for note in notes:
        print(note)


def print_ranking(analysis: "Analysis", *, brief: bool) -> None:
    """Print a run's ranking, the first trial of each kind of fault, and its metrics."""
    from sparsebeam.report.statistics import summaries
    from sparsebeam.report.tables.ranking import column_tables, ranking_table
    from sparsebeam.report.words.commands import replay_command

    print_table(ranking_table(analysis, brief=brief))
    endings = {"failed": "failed", "timeout": "timed out", "invalid": "gave an invalid answer"}
    for fault in summaries.faults(analysis):
        count = counted(fault["count"], "trial")
        print(f"{fault['method']} {endings[fault['status']]} on {count}, first: {fault['message']}")
        command = replay_command(analysis.store.run, fault["method"], fault["doa"], fault["trial"])
        print(f"  {command}")
    for table in column_tables(analysis, brief=brief):
        print()
        print_table(table)
