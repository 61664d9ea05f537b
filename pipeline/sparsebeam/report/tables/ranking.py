"""The tables of one run: its ranking, its metrics, its switched sensors and its pairs."""

import re
from collections.abc import Sequence

from sparsebeam.metrics.columns import ILL_CONDITIONED, UNCONVERGED
from sparsebeam.report.statistics import summaries
from sparsebeam.report.statistics.analysis import Analysis
from sparsebeam.report.statistics.coverage import NOT_COMPARABLE, shortfall, with_remarks
from sparsebeam.report.statistics.quantities import (
    DESIGN_TIME,
    LOSS,
    OWN_WEIGHTS,
    SINR_OF_SELECTION,
    Quantity,
    all_quantities,
    available_quantities,
)
from sparsebeam.report.tables.table import (
    BLANK,
    Table,
    duration,
    interval,
    interval_of,
    number,
    percent,
)
from sparsebeam.report.words.caveats import caveats, few_trials_caveat
from sparsebeam.report.words.footnotes import footnotes, metric_notes
from sparsebeam.report.words.header import averaging_words, statistics_line
from sparsebeam.report.words.naming import legend_title, marked_label

_COLUMNS_IN_A_TABLE = 4
_ZERO_OR_BLANK = re.compile(f"[0.%± {BLANK}]+")


def ranking_table(analysis: Analysis, *, brief: bool = False, for_print: bool = False) -> Table:
    """Return the main table of a run, with a row for each method, the best first.

    `brief` leaves out what would not fit in 80 columns, though never failed or pending trials.
    `for_print` names methods as figures do, and leaves out the columns that are all zero.
    """
    ranking, name = summaries.ranking(analysis), legend_title if for_print else marked_label
    columns = {
        "Method": [with_remarks(name(analysis, r["method"]), r["incomplete"]) for r in ranking],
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
    for heading in list(columns)[2:]:
        if for_print and all(map(_ZERO_OR_BLANK.fullmatch, columns[heading])):
            del columns[heading]
    notes = footnotes(analysis)
    if analysis.reference:
        hits = " Hits are trials with no loss." if "Hits" in columns else ""
        against = analysis.reference_name
        notes.insert(0, f"Loss is to {against}, on trials that both finished.{hits}")
    if any(row["incomplete"] and row["sinr_trials"] for row in ranking):
        notes.append(NOT_COMPARABLE)
    if analysis.estimated:
        notes.append("SINR and loss are with ideal weights.")
    if "Own weights (dB)" in columns:
        notes.append("Own weights are the method's, or else those computed from the estimate.")
    names = {row["method"]: name(analysis, row["method"]) for row in ranking}
    notes += caveats([analysis], names, [LOSS, OWN_WEIGHTS, DESIGN_TIME])
    notes += few_trials_caveat([row["sinr_trials"] for row in ranking])
    rows = [list(row) for row in zip(*columns.values(), strict=True)]
    return Table(statistics_line([analysis]), list(columns), rows, notes)


def column_tables(
    analysis: Analysis, *, brief: bool = False, for_print: bool = False
) -> list[Table]:
    """Return tables of the means of metrics and of numbers that methods report, a few to each.

    `brief` leaves out what methods report, and `for_print` names methods as figures do.
    """
    # UNCONVERGED and ILL_CONDITIONED are NaN unless raised, so their means would mislead.
    available = [] if brief else available_quantities([analysis])
    reported = [each for each in available if each.name not in (UNCONVERGED, ILL_CONDITIONED)]
    quantities = [
        each
        for each in all_quantities([analysis])
        if each.column.origin == "metric" or (each.column.origin == "method" and each in reported)
    ]
    ranking, name = summaries.ranking(analysis), legend_title if for_print else marked_label
    tables = []
    for start in range(0, len(quantities), _COLUMNS_IN_A_TABLE):
        shown = quantities[start : start + _COLUMNS_IN_A_TABLE]
        rows = [
            [name(analysis, r["method"]), *(_mean_cell(r, each) for each in shown)] for r in ranking
        ]
        headings = ["Method", *(each.with_unit(each.heading) for each in shown)]
        rows = [row for row in rows if set(row[1:]) != {BLANK}]
        caption = f"Arithmetic means{averaging_words([analysis])}; ± 95% interval."
        tables.append(Table(caption, headings, rows, []))
    if tables:
        tables[-1].notes.extend(metric_notes(analysis))
    return tables


def _mean_cell(row: summaries.Record, quantity: Quantity) -> str:
    name, count = quantity.column.name, row[f"{quantity.name}_trials"]
    text = interval_of(quantity, row[name], row[summaries.interval_key(name)])
    return with_remarks(text, shortfall(row["trials"], count)) if count else text


def switching_table(analysis: Analysis) -> Table:
    """Return the table of how many sensors each method switches between trials.

    This is the cost that a prefix saves. The table has no rows if there is one trial at each DOA.
    """
    ranking = summaries.ranking(analysis) if len(analysis.store.manifest.trials) > 1 else []
    rows = []
    for row in ranking:
        mean = summaries.switched_sensors(analysis, row["method"])
        missing = shortfall(row["trials"], row["sinr_trials"])
        name = with_remarks(marked_label(analysis, row["method"]), missing)
        rows.append([name, interval(mean.value, mean.half_width)])
    caption = (
        f"How many of the {analysis.setup.scenario.select} sensors each method switches from one "
        "trial to the next; mean ± 95% interval."
    )
    notes = few_trials_caveat([row["sinr_trials"] for row in ranking])
    return Table(caption, ["Method", "Sensors switched"], rows, notes)


def pairs_tables(analysis: Analysis, quantities: Sequence[Quantity] = ()) -> list[Table]:
    """Return a table of paired comparisons for each of `quantities`, by default all there are.

    A quantity that fewer than two methods have gets no table.
    """
    available = [each for each in available_quantities([analysis]) if not each.is_loss]
    ranked = [row["method"] for row in summaries.ranking(analysis)]
    tables = []
    for quantity in quantities or available:
        tables.append(_pairs_table(analysis, quantity, ranked))
        if quantity == SINR_OF_SELECTION and OWN_WEIGHTS in available:
            tables[-1].notes.append(
                "This is with ideal weights. The quantity `weights` compares methods' own."
            )
    return [table for table in tables if table.rows]


def _pairs_table(analysis: Analysis, quantity: Quantity, ranked: list[str]) -> Table:
    key, column = summaries.difference_key(quantity.column), quantity.column
    having = ranked if column.origin == "score" else quantity.methods_with_values([analysis])
    pairs = summaries.pairs(analysis, quantity, [x for x in ranked if x in having])
    rows = [
        [
            marked_label(analysis, pair["first"]),
            marked_label(analysis, pair["second"]),
            interval_of(quantity, pair[key], pair[summaries.interval_key(key)]),
            *(percent(pair[rate]) for rate in ("win_rate", "tie_rate", "loss_rate")),
            f"{pair['paired_trials']:,}"
            + (f" of {pair['trials']:,}" if pair["incomplete"] else ""),
        ]
        for pair in pairs
    ]
    caption = (
        f"{quantity.heading}: first minus second, on the trials that both finished; "
        f"{quantity.mean_words(analysis)}. The {column.better} value wins. Each 95% interval "
        "stands alone, with no correction for the number of pairs."
    )
    heading = quantity.with_unit("Lead" if column.average == "sinr" else "Difference")
    headings = ["First", "Second", heading, "Wins", "Ties", "Loses", "Trials"]
    return Table(
        caption, headings, rows, few_trials_caveat([pair["paired_trials"] for pair in pairs])
    )
