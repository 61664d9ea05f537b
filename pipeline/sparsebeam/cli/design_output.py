"""A design as text for the terminal, or as JSON."""

import sys
from typing import Any

import numpy as np

from sparsebeam.designer.result import Result
from sparsebeam.report.statistics.means import TIE_DB

_HEADINGS = {
    "sinr_db": "SINR",
    "upper_bound_db": "Upper bound",
    "weights_sinr_db": "SINR of these weights",
    "estimated_sinr_db": "Estimated SINR",
    "output_power_db": "Estimated output power",
    "noise_power_db": "Estimated noise power",
}
_DRAWING_CELLS = 20
_MOST_ARRIVALS = 16


def as_json(result: Result) -> dict[str, Any]:
    fields: dict[str, Any] = {"method": result.method, "selection": result.selection}
    fields["fixed"] = result.fixed
    if rules := result.constraints.as_keys():
        fields["constraints"] = rules
    fields["weights"] = [[weight.real, weight.imag] for weight in result.weights.tolist()]
    for name in _HEADINGS:
        if (value := getattr(result, name)) is not None or name == "sinr_db":
            fields[name] = value
    if result.arrivals is not None:
        fields |= {"arrivals": result.arrivals, "excluded": result.excluded}
    return fields | {
        "source_gains_db": result.source_gains_db,
        "holes": result.holes,
        "rounded": result.rounded,
        "notes": result.notes,
    }


def as_text(result: Result) -> str:
    facts = {"Method": result.method, "Selection": " ".join(map(str, result.selection))}
    if rules := result.constraints.words(len(result.selection)):
        facts["Rules"] = rules
    if result.excluded:
        facts["Left out"] = " ".join(map(str, result.excluded))
    for name, heading in _HEADINGS.items():
        if (value := getattr(result, name)) is not None:
            facts[heading] = f"{value:.4f} dB" if result.sinr_db is not None else f"{value:.1f} dB"
    if result.upper_bound_db is not None and result.sinr_db is not None:
        gap = result.upper_bound_db - result.sinr_db
        proof = f"not proved optimal; gap {gap:.2g} dB"
        if gap <= TIE_DB and rules:
            proof = "proved optimal under these rules"
        elif gap <= TIE_DB:
            proof = "proved optimal with this prefix" if result.fixed else "proved optimal"
        facts["Upper bound"] += f" ({proof})"
    if len(gains := result.source_gains_db) > 1:
        facts["Gains to the sources"] = " ".join(f"{gain:z.2f}" for gain in gains) + " dB"
    if result._coarray.on_grid:
        facts["Co-array holes"] = result._coarray.name_holes() or "none: fully augmentable"
    facts |= {
        str(name): str(value) for name, value in (result.metrics | result.diagnostics).items()
    }
    width = max(map(len, facts))
    weights = [
        f"{slot:6} {weight.real:+z10.5f} {weight.imag:+z10.5f}"
        for slot, weight in zip(result.selection, result.weights, strict=True)
    ]
    return "\n".join(
        [
            *_layout_picture(result),
            "",
            *(f"{heading:{width}}  {text}" for heading, text in facts.items()),
            "",
            f"{'Slot':>6} {'Re w':>10} {'Im w':>10}",
            *weights,
            *_arrivals(result),
            *result.notes,
        ]
    )


def _arrivals(result: Result) -> list[str]:
    """Return the lines that list the arrivals found in measured data; none for a scenario."""
    if result.arrivals is None:
        return []
    if not result.arrivals:
        return ["", "No arrival stands out of the noise.", ""]
    aperture = result._aperture
    angles = "elevation, azimuth" if aperture.needs_azimuth else aperture.doa_name
    lines = ["", f"Arrivals ({angles}; power over the noise at one sensor)"]
    for arrival in result.arrivals[:_MOST_ARRIVALS]:
        direction = " ".join(f"{angle:6.1f}°" for angle in np.ravel(arrival["doa"]))
        lines.append(f"{direction} {arrival['power_db']:z7.1f} dB")
    if len(result.arrivals) > _MOST_ARRIVALS:
        lines.append(f"and {len(result.arrivals) - _MOST_ARRIVALS} weaker, which --json lists")
    return [*lines, ""]


def _layout_picture(result: Result) -> list[str]:
    """Return lines that picture the array: a mark for each slot, with y upward, and a key."""
    aperture = result._aperture
    slots = aperture.slots if aperture.planar else np.outer(aperture.slots, [1, 0])
    if aperture.planar and not aperture.on_grid:
        corner = slots - slots.min(axis=0)
        slots = (corner * _DRAWING_CELLS / corner.max()).round()
        x, y = slots.astype(int).T
    else:
        x, y = (np.unique(axis.round(9), return_inverse=True)[1] for axis in slots.T)
    selected, prefixed, empty = "●■·" if "utf" in (sys.stdout.encoding or "").lower() else "o#."
    marks = np.full(aperture.size, empty)
    marks[result.selection], marks[result.fixed] = selected, prefixed
    picture = np.full((y.max() + 1, x.max() + 1), " ")
    picture[y, x] = marks
    picture[y[result.selection], x[result.selection]] = marks[
        result.selection
    ]  # drawn last, on top
    prefix_key = f"{prefixed} prefixed  " if result.fixed else ""
    key = f"{selected} selected  {prefix_key}{empty} empty"
    return [*(" ".join(row).rstrip() for row in picture[::-1]), f"({key})"]
