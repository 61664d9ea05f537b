"""Mean SINR, or loss, against the DOA or against a parameter that differs between runs."""

import json
from collections.abc import Mapping, Sequence
from typing import Any, Literal

import numpy as np
from matplotlib.axes import Axes

from sparsebeam.errors import InputError
from sparsebeam.numpy_types import Reals
from sparsebeam.report.analysis import Analysis
from sparsebeam.report.coverage import flagged, shortfall
from sparsebeam.report.naming import data_note, explain_marks, legend_title
from sparsebeam.report.statistics import MEANS, Estimate, mean_sinr, paired_difference
from sparsebeam.report.style import as_text, caption, legend_below, line_style

Quantity = Literal["sinr", "loss", "weights"]

_Y_NAMES = {"sinr": "Output SINR (dB)", "weights": "SINR with own weights (dB)"}
_AXIS_NAMES = {
    "snapshots": "Snapshots, T",
    "scenario.select": "Selected sensors, P",
    "scenario.array.slots": "Slots, N",
    "scenario.snr_db": "SNR (dB)",
    "scenario.jammers.count": "Jammers",
    "scenario.jammers.guard": "Guard round the sources (degrees)",
    "scenario.errors.gain_db": "Gain errors (dB)",
    "scenario.errors.phase": "Phase errors (degrees)",
    "scenario.errors.position": "Position errors (wavelengths)",
    "scenario.errors.coupling": "Coupling between neighbours",
}


def available_quantities(analyses: Sequence[Analysis]) -> list[Quantity]:
    quantities: list[Quantity] = ["sinr"]
    if all(analysis.reference for analysis in analyses):
        quantities.append("loss")
    reads = (a.store.read("weights_sinr_db", label) for a in analyses for label in a.labels)
    if any(not np.isnan(values).all() for values in reads):
        quantities.append("weights")
    return quantities


def plot_against_doa(ax: Axes, analysis: Analysis, quantity: Quantity) -> None:
    doas = analysis.store.doas
    curves = {
        label: _estimates(analysis, label, quantity, by_doa=True) for label in analysis.labels
    }
    _draw(ax, doas, curves, [analysis], quantity, "at each DOA", [])
    aperture = analysis.setup.scenario.array.aperture()
    ax.set_xlabel(f"Source {aperture.doa_name} (degrees)")


def plot_against(ax: Axes, analyses: Sequence[Analysis], key: str, quantity: Quantity) -> None:
    """One point for each run, with its DOAs averaged."""
    values = [_config_value(analysis, key) for analysis in analyses]
    if len({json.dumps(value) for value in values}) < len(values):
        raise InputError(f"Two of these runs have the same {key}. Plot runs that differ in it.")
    numeric = all(isinstance(value, int | float) for value in values)
    if numeric:
        analyses = [analyses[index] for index in np.argsort(values)]
        values.sort()
    labels = dict.fromkeys(label for analysis in analyses for label in analysis.labels)
    curves = {
        label: [
            _estimates(each, label, quantity, by_doa=False)[0] if label in each.labels else None
            for each in analyses
        ]
        for label in labels
    }
    places = values if numeric else [as_text(json.dumps(value).strip('"')) for value in values]
    _draw(ax, places, curves, analyses, quantity, "a point", _context(analyses, key))
    ax.set_xlabel(as_text(_AXIS_NAMES.get(key, key)))
    if numeric and values[0] > 0 and values[-1] > 30 * values[0]:
        ax.set_xscale("log")
    elif numeric and all(np.diff(values) > np.ptp(values) / 12):
        ax.set_xticks(values)


def _context(analyses: Sequence[Analysis], key: str) -> list[str]:
    """What a multirun held fixed for this figure, and what else differs between its points."""
    first, *others = (analysis.store.manifest for analysis in analyses)
    differing: set[str] = set()
    for other in others:
        differing |= first.setup_changes(other).keys()
        differing |= {"doas"} if set(first.doas) != set(other.doas) else set()
        if not key.startswith(("method", "backend", "scenario.fixed", "estimate")):
            changed = first.method_changes(other)
            differing |= {label for label in changed if set(changed[label]) != {"fixed"}}
    differing = {name for name in differing if not f"{name}.".startswith(f"{key}.")}
    held = [f"{name} = {value}." for name, value in first.point.items() if name != key]
    warning = [f"The points also differ in {', '.join(sorted(differing))}."] if differing else []
    return ["DOAs averaged.", *held, *warning]


def _config_value(analysis: Analysis, key: str) -> Any:
    manifest = analysis.store.manifest
    if key in manifest.point:
        return manifest.point[key]
    value: Any = manifest.config
    for part in key.split("."):
        if not (isinstance(value, dict) and part in value):
            swept = " or ".join(manifest.point) or "scenario.select"
            raise InputError(f"{analysis.store.run} has no key {key}. Give one such as {swept}.")
        value = value[part]
    return value[0] if isinstance(value, list) and len(value) == 1 else value


def _values(analysis: Analysis, label: str, quantity: Quantity) -> Reals:
    # A search on the truth has no estimate to take weights from: its own are the optimum ones.
    if quantity == "weights" and not analysis.records[label].finds_optimum:
        return analysis.store.read("weights_sinr_db", label)
    return analysis.sinr_db(label)


def _shortfall(analyses: Sequence[Analysis], label: str, quantity: Quantity) -> str:
    """Of a whole curve: its points' trials are counted together."""
    trials = results = drawn = 0
    for analysis in (each for each in analyses if label in each.labels):
        finished = ~np.isnan(analysis.sinr_db(label))
        counted = ~np.isnan(_values(analysis, label, quantity))
        if quantity == "loss":
            counted &= ~np.isnan(analysis.reference_db)
        if quantity == "weights" and finished.any() and not counted.any():
            continue  # this run has no own weights, and so no point on the curve
        trials += finished.size
        results += int(finished.sum())
        drawn += int(counted.sum())
    if quantity == "loss":
        return shortfall(trials, results, loss=drawn)
    return shortfall(trials, results, weights=drawn)


def _estimates(
    analysis: Analysis, label: str, quantity: Quantity, *, by_doa: bool
) -> list[Estimate]:
    values = _values(analysis, label, quantity)
    parts: list[Any] = list(range(len(values))) if by_doa else [slice(None)]
    if quantity == "loss":
        return [
            paired_difference(analysis.reference_db[p], values[p], analysis.mean) for p in parts
        ]
    return [mean_sinr(values[part], analysis.mean) for part in parts]


def _draw(
    ax: Axes,
    places: Sequence[Any],
    curves: Mapping[str, Sequence[Estimate | None]],
    analyses: Sequence[Analysis],
    quantity: Quantity,
    per: str,
    notes: list[str],
) -> None:
    """None stands where a run lacks the method."""
    handles, titles, counts = [], [], set()
    for index, (label, estimates) in enumerate(curves.items()):
        trials = {estimate.trials for estimate in estimates if estimate is not None}
        is_reference = all(label == each.reference for each in analyses if label in each.labels)
        if (quantity == "loss" and is_reference) or (quantity == "weights" and not any(trials)):
            continue
        handles.append(_curve(ax, places, [e or Estimate() for e in estimates], index))
        # Where runs name a search differently, the humbler name holds.
        names = {legend_title(each, label) for each in analyses if label in each.labels}
        title = min(names, key=lambda name: (name.startswith("Optimum"), name))
        titles.append(flagged(title, _shortfall(analyses, label, quantity)))
        counts |= trials if any(trials) else set()

    low, high = min(counts, default=0), max(counts, default=0)
    amount = f"{high:,} trial{'s' * (high != 1)}"
    if low != high:
        amount = f"{low:,} to {amount}"
        notes = [*notes, "Unequal trials: compare by loss."] if quantity != "loss" else notes
    if len({data_note(analysis) for analysis in analyses}) == 1:
        notes = [data_note(analyses[0]), *notes]
    remarks = " ".join([*notes, *explain_marks("".join(titles))]).strip()
    caption(ax, f"{amount} {per}; {MEANS[analyses[0].mean]}; 95% bands.\n{remarks}")

    reference = min(analysis.reference_name for analysis in analyses)
    ax.set_ylabel(_Y_NAMES.get(quantity) or as_text(f"Loss to {reference} (dB)"))
    if quantity == "loss":
        ax.set_ylim(bottom=min(ax.get_ylim()[0], 0))
    legend_below(ax, handles, titles)


def _curve(ax: Axes, places: Sequence[Any], estimates: list[Estimate], index: int) -> Any:
    value, reach = np.array([(estimate.value, estimate.half_width) for estimate in estimates]).T
    (line,) = ax.plot(places, value, **line_style(index))
    colour = line.get_color()
    if len(places) > 1:
        ax.fill_between(places, value - reach, value + reach, color=colour, alpha=0.15, lw=0)
    else:
        ax.errorbar(places, value, reach, color=colour, capsize=2)
    return line
