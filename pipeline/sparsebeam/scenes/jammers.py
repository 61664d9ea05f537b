"""Drawing the directions and powers of each trial's jammers."""

import itertools

import numpy as np

from sparsebeam.numpy_types import Reals
from sparsebeam.scenes.draws import uniforms
from sparsebeam.scenes.guard import inside_guard
from sparsebeam.scenes.settings import Setup


def draw_jammers(setup: Setup, doa: float, trials: range) -> dict[str, Reals]:
    """Return `jammer_doa`, `jammer_inr_db` and, over a plane, `jammer_azimuth`.

    Each is (trials, jammers), in degrees or dB, and is named as in the store. Jammer j has the
    stream "jammer j", so a sweep with more jammers shares its first ones with a sweep that has
    fewer. A placed jammer is drawn too, and the values that were given then replace the drawn ones.
    """
    scenario, jammers = setup.scenario, setup.scenario.jammers
    doas, inr_db, azimuths = drawn = np.empty((3, len(trials), jammers.count))
    for jammer in range(jammers.count):
        drawn[..., jammer] = _draw_one_jammer(setup, doa, trials, f"jammer {jammer}")
    origins = (0.0, 0.0) if jammers.offsets is None else (doa, scenario.sources_at(doa)[0].azimuth)
    for column, placed in enumerate(jammers.placed or []):
        for angles, origin, angle in zip((doas, azimuths), origins, placed.doa, strict=False):
            angles[:, column] = origin + angle
        if placed.inr_db is not None:
            inr_db[:, column] = placed.inr_db
    found: dict[str, Reals] = {"jammer_doa": doas, "jammer_inr_db": inr_db}
    if scenario.array.aperture().needs_azimuth:
        found["jammer_azimuth"] = azimuths
    return found


def _draw_one_jammer(setup: Setup, doa: float, trials: range, stream: str) -> Reals:
    """Return one jammer's DOA, INR in dB and azimuth in each trial, as (3, trials).

    A direction inside the guard is drawn again from the stream "… attempt k", for k = 1, 2 and so
    on. The power is kept, and so are the directions of the other trials.
    """
    scenario, jammers = setup.scenario, setup.scenario.jammers
    low, high = np.array([jammers.doa, jammers.inr_db, jammers.azimuth]).T

    def draw(purpose: str) -> Reals:
        return (low + (high - low) * uniforms(setup, doa, purpose, trials, 3)).T

    drawn = draw(stream)
    if jammers.guard:
        aperture, sources = scenario.array.aperture(), scenario.sources_at(doa)
        for attempt in itertools.count(1):
            inside = inside_guard(drawn[0], drawn[2], jammers.guard, aperture, sources)
            if not inside.any():
                break
            drawn[::2, inside] = draw(f"{stream} attempt {attempt}")[::2, inside]
    return drawn
