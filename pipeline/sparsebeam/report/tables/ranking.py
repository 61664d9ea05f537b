"""Statistics as rows of text, shared by the terminal, the HTML page and LaTeX."""

import math
import re
from dataclasses import dataclass

from sparsebeam.report.statistics import summaries
from sparsebeam.report.statistics.analysis import Analysis
from sparsebeam.report.statistics.coverage import CAUTION, flagged
from sparsebeam.report.statistics.means import MEANS
from sparsebeam.report.words.naming import footnotes, legend_title, marked_label
from sparsebeam.wording import counted

BLANK = "–"
_NOTHING = re.compile(f"[0.%± {BLANK}]+")


@dataclass(frozen=True)
class Table:
    caption: str
    headings: list[str]
    rows: list[list[str]]
    notes: list[str]


def ranking_table(analysis: Analysis, *, brief: bool = False, for_print: bool = False) -> Table:
    """`brief` leaves out what would not fit in 80 columns. Failed and pending trials stay.

    `for_print` names methods as figures do, and leaves out the columns that are all zero.
    """
    ranking, name = summaries.ranking(analysis), legend_title if for_print else marked_label
    columns = {
        "Method": [flagged(name(analysis, r["method"]), r["incomplete"]) for r in ranking],
        "SINR (dB)": [interval(row["sinr_db"], row["sinr_ci_db"]) for row in ranking],
        "Loss (dB)": [interval(row["loss_db"], row["loss_ci_db"]) for row in ranking],
        "Own weights (dB)": [
            interval(r["weights_sinr_db"], r["weights_sinr_ci_db"]) for r in ranking
        ],
        "Hits": [percent(row["hit_rate"]) for row in ranking],
        "5th pct. (dB)": [number(row["percentile_5_db"]) for row in ranking],
        "Time": [duration(row["seconds"]) for row in ranking],
        "Rounded": [percent(row["rounded_rate"]) for row in ranking],
        "Failed": [f"{row['failed'] + row['timeout'] + row['invalid']:,}" for row in ranking],
        "Pending": [f"{row['pending']:,}" for row in ranking],
    }
    if set(columns["Own weights (dB)"]) == {BLANK}:
        del columns["Own weights (dB)"]
    if brief:
        del columns["Hits"], columns["5th pct. (dB)"]
        if not any(row["pending"] for row in ranking):
            del columns["Pending"]
    for heading in list(columns)[2:] if for_print else []:
        if all(map(_NOTHING.fullmatch, columns[heading])):
            del columns[heading]
    caption = f"{extent(analysis)}; {MEANS[analysis.mean]}, DOAs averaged; ± 95% interval."
    notes = footnotes(analysis)
    if analysis.reference:
        hits = " Hits are trials with no loss." * ("Hits" in columns)
        against = analysis.reference_name
        notes.insert(0, f"Loss is to {against}, on trials that both finished.{hits}")
    if any(row["incomplete"] and row["sinr_trials"] for row in ranking):
        notes.append(CAUTION)
    if analysis.estimated:
        notes.append("SINR and loss are with ideal weights.")
    if "Own weights (dB)" in columns:
        notes.append("Own weights are the method's, or else those computed from the estimate.")
    return Table(
        caption, list(columns), [list(row) for row in zip(*columns.values(), strict=True)], notes
    )


def pairs_table(analysis: Analysis) -> Table:
    rows = [
        [
            marked_label(analysis, pair["first"]),
            marked_label(analysis, pair["second"]),
            interval(pair["difference_db"], pair["difference_ci_db"]),
            *(percent(pair[rate]) for rate in ("win_rate", "tie_rate", "loss_rate")),
            f"{pair['paired_trials']:,}"
            + (f" of {pair['trials']:,}" if pair["incomplete"] else ""),
        ]
        for pair in summaries.pairs(analysis)
    ]
    caption = (
        f"First minus second, on the trials that both finished; {MEANS[analysis.mean]}. Each 95% "
        "interval stands alone, with no correction for the number of pairs."
    )
    return Table(
        caption, ["First", "Second", "Lead (dB)", "Wins", "Ties", "Loses", "Trials"], rows, []
    )


def extent(analysis: Analysis) -> str:
    trials, doas = len(analysis.store.manifest.trials), len(analysis.store.doas)
    where = f"each of {doas} DOAs" if doas > 1 else "one DOA"
    return f"{counted(trials, 'trial')} at {where}"


def interval(value: float, half_width: float) -> str:
    """
    >>> interval(1.5124, 0.0413), interval(0.0612, 0.0021)
    ('1.51 ± 0.04', '0.061 ± 0.002')
    """
    digits = 3 if 0 < half_width < 0.0095 else 2
    return (
        number(value)
        if math.isnan(half_width)
        else f"{value:z.{digits}f} ± {half_width:.{digits}f}"
    )


def number(value: float) -> str:
    return BLANK if math.isnan(value) else f"{value:z.2f}"


def percent(share: float) -> str:
    """A rare event is not rounded away.

    >>> percent(0), percent(0.00001), percent(0.99999)
    ('0.0%', '<0.1%', '>99.9%')
    """
    if math.isnan(share):
        return BLANK
    return "<0.1%" if 0 < share < 0.001 else ">99.9%" if 0.999 < share < 1 else f"{share:.1%}"


def duration(seconds: float) -> str:
    if math.isnan(seconds):
        return BLANK
    scale, unit = (
        (1e6, "µs") if seconds < 9.995e-4 else (1e3, "ms") if seconds < 0.9995 else (1, "s")
    )
    return f"{seconds * scale:.3g} {unit}" if seconds < 999 else f"{seconds:,.0f} s"
