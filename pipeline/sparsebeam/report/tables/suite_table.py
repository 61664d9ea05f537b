"""The suite's table, and the words that its figure shares with it."""

from collections.abc import Iterator, Sequence

from sparsebeam.report.statistics.coverage import with_remarks
from sparsebeam.report.statistics.means import MEANS
from sparsebeam.report.statistics.quantities import LOSS
from sparsebeam.report.statistics.standings import Standings
from sparsebeam.report.tables.table import BLANK, Table, TableGroup, interval, split_columns
from sparsebeam.report.words.caveats import (
    TAIL_DB,
    caveats,
    few_trials_caveat,
    hidden_tail,
    rounding_remark,
)
from sparsebeam.report.words.header import sample_size, scenario_line
from sparsebeam.report.words.naming import explain_marks, marks_of, own_settings
from sparsebeam.report.words.paths import without_absolute_paths

RANK_RULE = (
    "The rank goes by the mean of a method's places, which is in brackets. It takes the last "
    "place wherever it lacks a result."
)
_LONGEST_REASON = 160
_CELL_MARKS = {
    "r": "a tenth or more of its designs were rounded or repaired",
    "t": f"the linear mean hides a tail of losses over {TAIL_DB} dB",
    "*": "it lacks some trials",
}


def suite_table(standings: Standings, *, for_print: bool = False) -> TableGroup:
    """Return the suite's losses, a few experiments to a block, and a block for each entrant.

    An entrant's block compares it with the best rival on each experiment.
    """
    names = method_names(standings, for_print=for_print)
    blocks = [_loss_table(standings, names, each) for each in split_columns([*standings.points])]
    blocks += [_rival_table(standings, names, label) for label in standings.entrants]
    notes = [RANK_RULE, *shared_notes(standings, names), *_missing_result_notes(standings, names)]
    notes += [
        f"{name}: {scenario_line([point], 'experiment')} {sample_size(point)}."
        for name, point in standings.points.items()
    ]
    return TableGroup(f"{suite_caption(standings)}; ± 95% interval.", blocks, notes)


def suite_caption(standings: Standings) -> str:
    """Return a caption that says what the numbers are, and how the run departs from the suite."""
    points, suite = standings.points.values(), standings.suite
    manifests, departures = [point.store.manifest for point in points], []
    if len(points) < len(suite["experiments"]):
        departures.append(f"{len(points)} of its {len(suite['experiments'])} experiments")
    if any(each.trials != range(each.config["suite"]["trials"]) for each in manifests):
        departures.append("not its usual number of trials")
    if any(point.setup.draws == "training" for point in points):
        departures.append("training draws")
    name = with_remarks(f"The sparsebeam suite, version {suite['version']}", ", ".join(departures))
    mean = MEANS[next(iter(points)).mean]
    return f"{name}: loss to the best array in dB, with ideal weights; {mean}"


def method_names(standings: Standings, *, for_print: bool) -> dict[str, str]:
    """Return the name to show for each method, by label, the best first."""
    names = {label: label for label in standings.labels}
    for point in standings.points.values():
        for label in names.keys() & point.labels:
            name = point.records[label].title if for_print else label
            own = own_settings(point, label) if label in standings.entrants else []
            names[label] = ", ".join([name, *own]) + marks_of(point, label)
    return names


def cell_marks(standings: Standings, label: str, name: str) -> str:
    """Return those of `_CELL_MARKS` that apply to a method's loss on experiment `name`."""
    point, entry = standings.points[name], standings.entries[label][name]
    if not entry.loss.trials:
        return ""
    holds = rounding_remark([point], label), hidden_tail(point, label, LOSS), not entry.complete
    return "".join(mark for mark, each in zip(_CELL_MARKS, holds, strict=True) if each)


def shared_notes(standings: Standings, names: dict[str, str]) -> Iterator[str]:
    """Yield the notes that both table and figure need: the marks' meanings, and the caveats."""
    points = standings.points
    used = "".join(cell_marks(standings, label, name) for label in names for name in points)
    yield from (f"{mark}: {meaning}." for mark, meaning in _CELL_MARKS.items() if mark in used)
    yield from explain_marks("".join(names.values()))
    yield from caveats(list(points.values()), names, [])
    yield from few_trials_caveat([point.total_trials for point in points.values()])
    for name, point in points.items():
        if point.reference and not (proof := point.proof(point.reference)).complete:
            yield (
                f"On {name} the best array is the best found, which is within "
                f"{proof.largest_gap_db:.2g} dB of the optimum."
            )
    if loaded := [name for name, point in points.items() if point.setup.inexact]:
        yield f"On {' and '.join(loaded)}, rivals use diagonal loading where it helps them."


def _loss_table(standings: Standings, names: dict[str, str], experiments: Sequence[str]) -> Table:
    def cell(label: str, name: str) -> str:
        loss, marks = standings.entries[label][name].loss, cell_marks(standings, label, name)
        return f"{interval(loss.value, loss.half_width)} {marks}".strip()

    rows = [
        [
            shown,
            f"{standings.rank(label)} ({standings.mean_place[label]:.1f})",
            *(cell(label, name) for name in experiments),
        ]
        for label, shown in names.items()
    ]
    return Table("", ["Method", "Rank", *experiments], rows, [])


def _rival_table(standings: Standings, names: dict[str, str], label: str) -> Table:
    rows = []
    for name in standings.points:
        if comparison := standings.against_best_rival(label, name):
            rival, lead, verdict = comparison
            rows.append([name, names[rival], interval(lead.value, lead.half_width), verdict])
        else:
            rows.append([name, BLANK, BLANK, BLANK])
    caption = (
        f"{names[label]} against the best rival that is told no more than it is. Ahead and behind "
        "are significant at 5%, paired, and corrected for the number of experiments."
    )
    return Table(caption, ["Experiment", "Best rival", "Lead (dB)", "Verdict"], rows, [])


def _missing_result_notes(standings: Standings, names: dict[str, str]) -> Iterator[str]:
    """Yield why results are missing. Methods with the same gaps and reason share a line."""
    groups: dict[tuple[str, str], list[str]] = {}
    for label, entries in standings.entries.items():
        for reason in dict.fromkeys(entry.reason for entry in entries.values() if entry.reason):
            where = ", ".join(name for name, entry in entries.items() if entry.reason == reason)
            groups.setdefault((where, reason), []).append(names[label])
    for (where, reason), methods in groups.items():
        brief = without_absolute_paths(reason).split(". ")[0][:_LONGEST_REASON]
        yield f"{'; '.join(methods)} on {where}: {brief}."
