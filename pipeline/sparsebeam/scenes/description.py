"""A sweep's setup in words, so that the user sees at once if a key was misread."""

from collections.abc import Sequence

import numpy as np

from sparsebeam.scenes.arrival_settings import JammerSettings, PlacedJammer
from sparsebeam.scenes.error_settings import ErrorSettings
from sparsebeam.scenes.scenario import SweepScenario
from sparsebeam.scenes.settings import SweepSetup
from sparsebeam.wording import counted

_MOST_LISTED = 6


def describe(setup: SweepSetup, doas: Sequence[float], *, presumes: bool) -> str:
    """Return the sentences with which a run states its scenario and what methods are given.

    `presumes` says whether the user's scene function tells methods of other steering vectors than
    the true ones.
    """
    scenario = setup.scenario
    prefix = f", {len(scenario.fixed)} of them prefixed" if scenario.fixed else ""
    if rules := scenario.rules().words(scenario.select):
        prefix += f" ({rules})"
    jammers = _jammer_words(scenario.jammers, planar=scenario.array.aperture().needs_azimuth)
    text = (
        f"Select {scenario.select} of {_array_words(scenario)}{prefix}, "
        f"for {_source_words(scenario, doas)}, against {jammers}. "
    )
    if scenario.use:
        parameters = ", ".join(f"{name}={value}" for name, value in scenario.parameters.items())
        call = f"{scenario.use} ({parameters})" if parameters else scenario.use
        text += f"Each scene then goes through {call}. "
    if scenario.errors:
        text += f"The array has {', '.join(error_phrases(scenario.errors))}. "
    data = ([] if setup.snapshots else ["exact covariances"]) + estimate_phrases(setup)
    if scenario.use:
        data.append(f"the {'presumed' if presumes else 'true'} steering vectors")
    elif scenario.errors:
        data.append("the ideal array's steering vectors")
    return text + f"Methods get {_join_with_and(data)}."


def error_phrases(errors: ErrorSettings) -> list[str]:
    """Return a phrase for each kind of array error that is not zero."""
    sizes = {"gain": (errors.gain_db, " dB"), "phase": (errors.phase, "°")}
    sizes["position"] = errors.position, " wavelengths"
    phrases = [f"{kind} errors of {size:g}{unit}" for kind, (size, unit) in sizes.items() if size]
    if isinstance(errors.coupling, list):
        return [*phrases, "a coupling matrix"]
    return [*phrases, f"coupling of {errors.coupling:g}"] if errors.coupling else phrases


def estimate_phrases(setup: SweepSetup) -> list[str]:
    """Return a phrase for each way in which methods' data differ from the usual exact ones."""
    phrases = [f"{setup.snapshots:,} snapshots"] if setup.snapshots else []
    phrases += filter(None, setup.estimate.phrases().values())
    return [*phrases, "training draws"] if setup.draws == "training" else phrases


def _array_words(scenario: SweepScenario) -> str:
    array, aperture = scenario.array, scenario.array.aperture()
    apart = f"{array.spacing:g} wavelengths apart"
    if array.circle:
        return f"{array.circle} slots on a circle, {apart}"
    shape = "in a plane" if aperture.planar else "on a line"
    if array.slots:
        return f"{' × '.join(map(str, array.slots))} slots {shape}, {apart}"
    extent = " × ".join(f"{side / 2:.4g}" for side in np.ptp(aperture.positions, axis=0).flat)
    return f"{aperture.size} listed positions {shape}, spanning {extent} wavelengths"


def _source_words(scenario: SweepScenario, doas: Sequence[float]) -> str:
    aperture, offsets = scenario.array.aperture(), scenario.source_offsets
    angle = aperture.doa_name
    if len(doas) > 3:
        where = f"each of {len(doas)} {angle}s from {min(doas):g}° to {max(doas):g}°"
    else:
        where = f"{angle} " + ", then ".join(f"{doa:g}°" for doa in sorted(doas))
    if aperture.needs_azimuth:
        where += f" and azimuth {scenario.azimuth:g}°"
    if offsets != [0]:
        where = f"{_join_with_and([f'{each:+g}°' for each in offsets])} from {where}"
    text = "a source" if len(offsets) == 1 else f"{len(offsets)} sources"
    text += f" of {_join_with_and([f'{snr_db:g}' for snr_db in scenario.snr_db])} dB"
    if scenario.spread:
        text += f" with a {scenario.spread.model} spread of {scenario.spread.width:g}°"
    return f"{text} at {where}"


def _jammer_words(jammers: JammerSettings, *, planar: bool) -> str:
    if not jammers.count:
        return "no jammers"
    text, placed = counted(jammers.count, "jammer"), jammers.placed
    if placed is None:
        text += f" {_interval_words(jammers.doa, '°', 'at')}"
        if jammers.guard:
            text += f", at least {jammers.guard:g}° from every source"
    else:
        sign, origin = ("", "") if jammers.offsets is None else ("+", " from the DOA")
        text += f" at {_join_with_and([_placed_words(each, sign) for each in placed])}{origin}"
    if planar and (placed is None or any(len(each.doa) == 1 for each in placed)):
        text += f", with an azimuth {_interval_words(jammers.azimuth, '°', 'of')}"
    inr_is_drawn = [each.inr_db is None for each in placed or []]
    if placed is None or any(inr_is_drawn):
        power = _interval_words(jammers.inr_db, " dB", "of")
        text += f", {'with' if all(inr_is_drawn) else 'the others with'} an INR {power}"
    return text


def _placed_words(jammer: PlacedJammer, sign: str) -> str:
    angles = "/".join(f"{angle:{sign}g}°" for angle in jammer.doa)
    return angles if jammer.inr_db is None else f"{angles} ({jammer.inr_db:g} dB)"


def _interval_words(interval: tuple[float, float], unit: str, preposition: str) -> str:
    """Return "at 40°" or the like for a single value, or "drawn at random from…" for a range."""
    low, high = interval
    if low == high:
        return f"{preposition} {low:g}{unit}"
    return f"drawn at random from {low:g}{unit} to {high:g}{unit}"


def _join_with_and(items: list[str]) -> str:
    """Return "a, b and c", with the end of a long list cut to "4 more"."""
    if len(items) > _MOST_LISTED:
        items = [*items[: _MOST_LISTED - 1], f"{len(items) - _MOST_LISTED + 1} more"]
    return " and ".join([", ".join(items[:-1]), items[-1]]) if len(items) > 1 else items[0]
