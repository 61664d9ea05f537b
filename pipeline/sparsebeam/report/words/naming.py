"""What methods are called in tables and legends, and the notes that a fair reading needs."""

from collections.abc import Sequence

import numpy as np

from sparsebeam.estimators.catalogue import ESTIMATORS
from sparsebeam.model.geometry import is_uniform_line
from sparsebeam.report.statistics.analysis import Analysis
from sparsebeam.report.words.column_notes import unconverged_note
from sparsebeam.scenes.description import error_phrases, estimate_phrases

_MARKS = {"jammers": "†", "truth": "‡"}
_MARK_MEANINGS = {
    "†": "is given the true jammers",
    "‡": "is given the true covariances",
    "§": "sees only its prefixed sensors",
    "¶": "is shown a scene fitted to the data",
}
_SEARCH = "Search"
_LAYOUTS = {
    "ula": ("Compact ULA", "Compact array"),
    "sparse_ula": ("Sparse ULA", "Every second slot"),
}


def marked_label(analysis: Analysis, label: str) -> str:
    return label + _marks(analysis, label)


def legend_title(analysis: Analysis, label: str) -> str:
    """A search or a fixed layout is named for what it turned out to give."""
    record = analysis.records[label]
    title = record.title
    if record.identity["function"] == "exact" and title.split(",")[0] == _SEARCH:
        word = "Search on estimate"
        if record.finds_optimum:
            word = "Optimum" if analysis.proof(label).complete else "Best found"
        if title == _SEARCH and record.constraints.fixed != analysis.constraints.fixed:
            title += ", own prefix"
        title = word + title.removeprefix(_SEARCH)
    if record.identity["function"] in _LAYOUTS and title in _LAYOUTS[record.identity["function"]]:
        uniform, other = _LAYOUTS[record.identity["function"]]
        title = uniform if _selects_a_ula(analysis, label) else other
    if rules := own_rules(analysis, label):
        title += f", {rules}"
    return title + _marks(analysis, label)


def own_rules(analysis: Analysis, label: str) -> str:
    """A method's rules beyond the prefix, in words, if they are not the scenario's."""
    own = analysis.records[label].constraints
    if own.as_keys() == analysis.constraints.as_keys():
        return ""
    return own.words(analysis.setup.scenario.select) or "free of the rules"


def rules_notes(analysis: Analysis) -> list[str]:
    """The scenario's rules, and those of the methods that have their own."""
    rules = analysis.constraints.words(analysis.setup.scenario.select)
    own = ((label, own_rules(analysis, label)) for label in analysis.labels)
    return [f"Rules: {rules}."] * bool(rules) + [f"{x}: {words}." for x, words in own if words]


def common_title(analyses: Sequence[Analysis], label: str) -> str:
    """Where runs name a search differently, the humbler name holds, with the most marks."""
    names = {legend_title(each, label) for each in analyses if label in each.labels}
    return min(
        names, key=lambda name: (name.startswith("Optimum"), -len(explain_marks(name)), name)
    )


def _selects_a_ula(analysis: Analysis, label: str) -> bool:
    store = analysis.store
    masks = (store.read("selection", label, doa).any(axis=0) for doa in store.doas)
    chosen = next((mask for mask in masks if mask.any()), None)
    return chosen is not None and is_uniform_line(np.array(store.manifest.positions)[chosen])


def explain_marks(text: str) -> list[str]:
    return [f"{mark} {meaning}." for mark, meaning in _MARK_MEANINGS.items() if mark in text]


def data_note(analysis: Analysis) -> str:
    """What the methods were given; empty if it was the exact covariances of an ideal array."""
    setup = analysis.setup
    parts = [*estimate_phrases(setup), *error_phrases(setup.scenario.errors)]
    parts += [f"scene {setup.scenario.use}"] * bool(setup.scenario.use)
    return f"Data: {', '.join(parts)}." if parts else ""


def footnotes(analysis: Analysis) -> list[str]:
    marks = "".join(_marks(analysis, label) for label in analysis.labels)
    notes = [
        *rules_notes(analysis),
        data_note(analysis),
        *explain_marks(marks),
        *result_notes(analysis),
    ]
    if analysis.reference is None:
        notes.append(
            "There are no losses: add exact, with no prefix or rules of its own, to the methods."
        )
    return [note for note in notes if note]


def result_notes(analysis: Analysis) -> list[str]:
    """Notes on searches that fell short of a proof, on doubtful results, and on missing DOAs."""
    labels, doas, notes = analysis.labels, len(analysis.store.doas), []
    for label in dict.fromkeys(filter(None, [analysis.reference, *labels])):
        if analysis.records[label].finds_optimum and not (proof := analysis.proof(label)).complete:
            notes.append(
                f"{label} proved the optimum in {proof.proved:,} of {proof.results:,} trials, "
                f"and is within {proof.largest_gap_db:.3g} dB of it in all. Raise max_nodes."
            )
        notes += filter(None, [unconverged_note(analysis, label)])
        if doubt := analysis.records[label].doubt:
            notes.append(f"{label}'s results may be wrong: {doubt}. Recompute it.")
        if 0 < (count := analysis.doas_with_results(label)) < doas:
            notes.append(
                f"{label} has results at only {count} of {doas} DOAs, so its averages cannot be "
                "set beside the others'."
            )
    return notes


def _marks(analysis: Analysis, label: str) -> str:
    identity = analysis.records[label].identity
    estimator = ESTIMATORS[identity["estimator"]]
    return _MARKS.get(identity["knows"], "") + "§" * estimator.prefix_only + "¶" * estimator.fits
