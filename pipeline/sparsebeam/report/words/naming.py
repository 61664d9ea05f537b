"""What methods are called in tables and legends, and the marks that follow their names."""

from collections.abc import Sequence

import numpy as np

from sparsebeam.estimators.catalogue import ESTIMATORS
from sparsebeam.model.geometry import is_uniform_line
from sparsebeam.report.statistics.analysis import Analysis, runs_with
from sparsebeam.scenes.settings import EstimateSettings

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
    return label + marks_of(analysis, label)


def legend_title(analysis: Analysis, label: str) -> str:
    """Return a method's title for figures and print, with its own settings and its marks.

    A search or a fixed layout is named for what it turned out to give: "Optimum" only if that was
    proved, and "ULA" only if its sensors are evenly spaced on a line.
    """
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
    return ", ".join([title, *own_settings(analysis, label)]) + marks_of(analysis, label)


def own_settings(analysis: Analysis, label: str) -> list[str]:
    """Return phrases for a method's rules and `estimate` settings that differ from the run's."""
    record = analysis.records[label]
    estimate = record.identity.get("estimate", {})
    words = EstimateSettings.model_construct(**estimate).phrases()
    phrases = [words[key] or f"no {key.replace('_', ' ')}" for key in estimate]
    if record.use == "full" or record.constraints.as_keys() == analysis.constraints.as_keys():
        return phrases
    rules = record.constraints.words(analysis.setup.scenario.select)
    return [rules or "free of the rules", *phrases]


def common_title(analyses: Sequence[Analysis], label: str) -> str:
    """Return one title for a method in several runs.

    If the runs' titles differ, choose the one that claims least: not "Optimum", and with most
    marks.
    """
    names = {legend_title(each, label) for each in runs_with(analyses, label)}
    return min(
        names, key=lambda name: (name.startswith("Optimum"), -len(explain_marks(name)), name)
    )


def _selects_a_ula(analysis: Analysis, label: str) -> bool:
    store = analysis.store
    masks = (store.read("selection", label, doa).any(axis=0) for doa in store.doas)
    chosen = next((mask for mask in masks if mask.any()), None)
    return chosen is not None and is_uniform_line(np.array(store.manifest.positions)[chosen])


def explain_marks(text: str) -> list[str]:
    """Return a sentence that explains each mark that occurs in `text`."""
    return [f"{mark} {meaning}." for mark, meaning in _MARK_MEANINGS.items() if mark in text]


def marks_of(analysis: Analysis, label: str) -> str:
    """Return the marks that say what a method was given, such as "†" for the true jammers."""
    identity = analysis.records[label].identity
    estimator = ESTIMATORS[identity["estimator"]]
    marks = _MARKS.get(identity["knows"], "")
    return marks + ("§" if estimator.prefix_only else "") + ("¶" if estimator.fits else "")
