"""Where each trial's jammers are, and how strong."""

from sparsebeam.numpy_types import Reals
from sparsebeam.scenes.draws import jammer_uniforms
from sparsebeam.scenes.settings import Setup


def draw_jammers(setup: Setup, doa: float, trials: range) -> dict[str, Reals]:
    """The store's draw variables, each (trials, jammers). Only a plane has azimuths."""
    law = setup.scenario.jammers
    uniforms = jammer_uniforms(setup.seed, doa, trials, law.count)
    intervals = zip((law.doa, law.inr_db, law.azimuth), uniforms, strict=True)
    doas, inr_db, azimuths = (low + (high - low) * uniform for (low, high), uniform in intervals)
    for column, jammer in enumerate(law.at or []):
        for angles, angle in zip((doas, azimuths), jammer.doa, strict=False):
            angles[:, column] = angle
        if jammer.inr_db is not None:
            inr_db[:, column] = jammer.inr_db
    drawn = {"jammer_doa": doas, "jammer_inr_db": inr_db}
    return drawn | {"jammer_azimuth": azimuths} if setup.scenario.array.aperture().planar else drawn
