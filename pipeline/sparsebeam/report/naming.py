"""What methods are called in tables and legends, and the notes that a fair reading needs."""

from sparsebeam.report.analysis import Analysis

_MARKS = {"jammers": "†", "truth": "‡", "coarray": "§"}
_MARK_MEANINGS = {
    "†": "is given the true jammers",
    "‡": "is given the true covariances",
    "§": "sees only its prefixed sensors",
}
_SEARCH = "Search"


def marked_label(analysis: Analysis, label: str) -> str:
    return label + _marks(analysis, label)


def legend_title(analysis: Analysis, label: str) -> str:
    """A search is named for what it turned out to give."""
    record = analysis.records[label]
    title = record.title
    if record.identity["function"] == "exact" and title.split(",")[0] == _SEARCH:
        word = "Search on estimate"
        if record.finds_optimum:
            word = "Optimum" if analysis.proof(label).complete else "Best found"
        if title == _SEARCH and analysis.has_own_prefix(label):
            title += ", own prefix"
        title = word + title.removeprefix(_SEARCH)
    return title + _marks(analysis, label)


def explain_marks(text: str) -> list[str]:
    return [f"{mark} {meaning}." for mark, meaning in _MARK_MEANINGS.items() if mark in text]


def data_note(analysis: Analysis) -> str:
    """What the methods were given; empty if it was the exact covariances."""
    setup = analysis.store.manifest.setup
    parts = [f"{setup['snapshots']:,} snapshots"] if setup["snapshots"] else []
    for name, value in setup["estimate"].items():
        if value and name != "estimator":
            parts.append(f"{name.replace('_', ' ')} {value:g}")
    return f"Data: {', '.join(parts)}." if parts else ""


def footnotes(analysis: Analysis) -> list[str]:
    labels, doas = analysis.labels, len(analysis.store.doas)
    notes = [data_note(analysis), *explain_marks("".join(_marks(analysis, x) for x in labels))]
    for label in dict.fromkeys(filter(None, [analysis.reference, *labels])):
        if analysis.records[label].finds_optimum and not (proof := analysis.proof(label)).complete:
            notes.append(
                f"{label} proved the optimum in {proof.proved:,} of {proof.results:,} trials, "
                f"and is within {proof.largest_gap_db:.3g} dB of it in all. Raise max_nodes."
            )
        if 0 < (count := analysis.doas_with_results(label)) < doas:
            notes.append(
                f"{label} has results at only {count} of {doas} DOAs, so its averages cannot be "
                "set beside the others'."
            )
    if analysis.reference is None:
        notes.append("There are no losses: add exact, with no prefix of its own, to the methods.")
    return [note for note in notes if note]


def _marks(analysis: Analysis, label: str) -> str:
    identity = analysis.records[label].identity
    return _MARKS.get(identity["knows"], "") + _MARKS.get(identity["estimator"], "")
