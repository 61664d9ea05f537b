"""One table for a multirun: a row for each method, and a column for each value of a key."""

from collections.abc import Iterator, Sequence

from sparsebeam.report.statistics import multirun
from sparsebeam.report.statistics.analysis import Analysis, all_labels
from sparsebeam.report.statistics.coverage import NOT_COMPARABLE, with_remarks
from sparsebeam.report.statistics.quantities import Quantity, available_quantities
from sparsebeam.report.tables.table import BLANK, Table, TableGroup, interval_of, split_columns
from sparsebeam.report.words.caveats import caveats, few_trials_caveat, rounding_remark
from sparsebeam.report.words.footnotes import metric_notes, result_notes
from sparsebeam.report.words.header import (
    scenario_line,
    statistics_line,
)
from sparsebeam.report.words.key_words import key_words, setting_words, value_words
from sparsebeam.report.words.naming import common_title, explain_marks
from sparsebeam.report.words.tuning import best_settings

_INCOMPLETE_MARK = "*"


def multirun_table(analyses: Sequence[Analysis], key: str) -> TableGroup:
    """Return a table with a block for each quantity and each setting of the other swept keys."""
    analyses = multirun.in_order(analyses)
    blocks = [
        block
        for quantity in available_quantities(analyses)
        for group in multirun.group_by_other_keys(analyses, key).values()
        for block in _blocks(group, key, quantity)
    ]
    rows = [row for block in blocks for row in block.rows]
    stores = [analysis.store for analysis in analyses]
    names = {label: common_title(analyses, label) for label in all_labels(analyses)}
    notes = [
        statistics_line(analyses),
        multirun.other_differences(stores, multirun.swept_keys(stores)),
        *explain_marks("".join(row[0] for row in rows)),
        *best_settings(analyses),
        *caveats(analyses, names, available_quantities(analyses)),
        *few_trials_caveat([analysis.total_trials for analysis in analyses]),
        *(
            f"At {point_words(a)}: {note}"
            for a in analyses
            for note in (*result_notes(a), *metric_notes(a))
        ),
    ]
    if any(cell.endswith(_INCOMPLETE_MARK) for row in rows for cell in row[1:]):
        notes.append(f"{_INCOMPLETE_MARK} lacks some trials. {NOT_COMPARABLE}")
    return TableGroup(scenario_line(analyses, key), blocks, [note for note in notes if note])


def point_words(analysis: Analysis, excluding: str = "") -> str:
    """Return a point's swept settings in words, as in "Slots, N = 9; Jammers = 2"."""
    store = analysis.store
    keys = [key for key in store.manifest.point if key != excluding]
    return "; ".join(setting_words(key, multirun.coordinate(store, key), analysis) for key in keys)


def _blocks(group: Sequence[Analysis], key: str, quantity: Quantity) -> Iterator[Table]:
    """Yield one quantity's table against `key`, in several blocks if it is too wide for a page."""
    points = multirun.by_value(group, key)
    columns = list(zip(value_words(key, list(points)), points.values(), strict=True))
    name = quantity.axis_label(group, ", ")
    if quantity.column.average != "sinr":
        name += f", {quantity.mean_words(group[0])}"
    caption = "; ".join(filter(None, [name, point_words(group[0], excluding=key)]))
    for block in split_columns(columns):
        headings, runs = zip(*block, strict=True)
        rows = []
        for label in quantity.methods_with_values(runs):
            remarks = quantity.missing_trials(runs, label), rounding_remark(runs, label)
            title = with_remarks(common_title(group, label), *remarks)
            rows.append([title, *(_cell(analysis, label, quantity) for analysis in runs)])
        if rows:
            yield Table(caption, [key_words(key, group[0]), *headings], rows, [])


def _cell(analysis: Analysis, label: str, quantity: Quantity) -> str:
    if label not in analysis.labels:
        return BLANK
    mean = quantity.estimate(analysis, quantity.curve_values(analysis, label))
    mark = _INCOMPLETE_MARK if 0 < mean.trials < analysis.total_trials else ""
    return interval_of(quantity, mean.value, mean.half_width) + mark
