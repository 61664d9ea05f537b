"""Config keys, and their values, as words for an axis or a table."""

import os
from collections.abc import Sequence

from sparsebeam.report.statistics.analysis import Analysis
from sparsebeam.report.statistics.multirun import Coordinate
from sparsebeam.report.words.paths import without_absolute_paths

KEYS = {
    "experiment": "Experiment",
    "trials": "Trials at each DOA",
    "first_trial": "First trial",
    "seed": "Seed",
    "draws": "Kind of draws",
    "doas": "Source DOAs (degrees)",
    "methods": "Methods",
    "metrics": "Metrics",
    "out": "Run",
    "backend": "Back end",
    "timeout": "Time limit (s)",
    "precision_db": "Target precision (dB)",
    "recompute": "Recomputed methods",
    "dry_run": "Dry run",
    "scenario.array.slots": "Slots, N",
    "scenario.array.circle": "Slots on the circle, N",
    "scenario.array.positions": "Positions of the slots",
    "scenario.array.wavelength": "Wavelength (unit of the positions)",
    "scenario.array.spacing": "Spacing (wavelengths)",
    "scenario.select": "Selected sensors, P",
    "scenario.fixed": "Prefix",
    "scenario.constraints": "Rules",
    "scenario.constraints.hole_free": "Hole-free",
    "scenario.constraints.groups": "Groups",
    "scenario.constraints.min_spacing": "Least spacing (wavelengths)",
    "scenario.constraints.forbidden": "Forbidden slots",
    "scenario.snr_db": "SNR (dB)",
    "scenario.source_offsets": "Sources' offsets from the DOA (degrees)",
    "scenario.spread": "Spread of the source",
    "scenario.spread.model": "Kind of spread",
    "scenario.spread.width": "Spread of the source (degrees)",
    "scenario.azimuth": "Source azimuth (degrees)",
    "scenario.jammers.count": "Jammers",
    "scenario.jammers.doa": "Jammers' DOAs (degrees)",
    "scenario.jammers.inr_db": "INR (dB)",
    "scenario.jammers.azimuth": "Jammers' azimuths (degrees)",
    "scenario.jammers.at": "Jammers' directions (degrees)",
    "scenario.jammers.offsets": "Jammers' offsets from the DOA (degrees)",
    "scenario.jammers.guard": "Guard round the sources (degrees)",
    "scenario.errors.gain_db": "Gain errors (dB)",
    "scenario.errors.phase": "Phase errors (degrees)",
    "scenario.errors.position": "Position errors (wavelengths)",
    "scenario.errors.coupling": "Coupling between neighbours",
    "scenario.use": "Scene",
    "scenario.parameters": "Parameters of the scene",
    "scenario.depends": "Files of the scene",
    "snapshots": "Snapshots, T",
    "estimate.estimator": "Estimator",
    "estimate.loading": "Diagonal loading (noise powers)",
    "estimate.taper": "Width of the taper, in cos θ",
    "estimate.look_error": "Look error (degrees)",
    "estimate.signal_free": "Source-free data",
    "method": "Settings of the methods",
}
_PARAMETERS = {
    "epsilon": "Re-weighting constant ε",
    "gamma": "Perturbation γ",
    "mu_range": "Range of μ",
    "reweighting": "Re-weighting",
    "gap_db": "Allowed gap (dB)",
    "max_nodes": "Node budget",
    "radius": "Trust radius",
    "backend": "Back end",
    "fixed": "Prefix",
    "knows": "Knowledge",
    "use": "Function",
}


def key_words(key: str, analysis: Analysis) -> str:
    """Return the name of a config key for an axis or a heading, such as "Snapshots, T"."""
    if key in KEYS:
        return KEYS[key]
    section, _, name = key.rpartition(".")
    words = name.replace("_", " ")
    words = words[:1].upper() + words[1:]
    if section.startswith("scenario.parameters"):
        return f"{words} of the scene"
    if section.startswith("method."):
        label = section.removeprefix("method.")
        record = analysis.records.get(label)
        if record is None or record.use.isidentifier():
            words = _PARAMETERS.get(name, words)  # a user's `gamma` may mean anything
        return f"{words} of {record.title if record else label}"
    return words


def value_words(key: str, values: Sequence[Coordinate]) -> list[str]:
    """Return the words for each value of a key, keeping enough of paths to tell them apart."""
    if len(set(texts := [_value_words(key, value) for value in values])) == len(set(values)):
        return texts
    shared = os.path.commonpath([f"/{value}" for value in values])
    return [os.path.relpath(f"/{value}", shared) for value in values]


def setting_words(key: str, value: Coordinate, analysis: Analysis) -> str:
    """Return a key and its value in words, such as "Jammers = 4"."""
    return f"{key_words(key, analysis)} = {_value_words(key, value)}"


def _value_words(key: str, value: Coordinate) -> str:
    if value == "null":
        return "exact" if key == "snapshots" else "none"
    if isinstance(value, str):
        return without_absolute_paths(value).replace('"', "").replace(",", ", ")
    return f"{value:,.12g}"
