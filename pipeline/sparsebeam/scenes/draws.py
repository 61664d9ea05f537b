"""Random draws that depend on the seed, the DOA's value and the trial's index alone."""

import hashlib

import numpy as np

from sparsebeam.numpy_types import Reals


def stream_key(seed: int, doa: float, purpose: str) -> int:
    """The name of one random stream, as a 128-bit seed."""
    text = f"{seed} {float(doa).hex()} {purpose}"
    return int.from_bytes(hashlib.sha256(text.encode()).digest()[:16], "little")


def jammer_uniforms(seed: int, doa: float, trials: range, count: int) -> Reals:
    """Uniforms in [0, 1) of shape (3, trials, count): for direction, power and azimuth.

    Each jammer has a stream, in which a trial has a fixed place. So a block is drawn in one call,
    and a sweep with more jammers shares its first ones with a sweep that has fewer. NumPy keeps
    PCG64's raw output the same across versions, which it does not promise of `Generator`.
    """
    uniforms = np.empty((3, len(trials), count))
    for jammer in range(count):
        bits = np.random.PCG64(stream_key(seed, doa, f"jammer {jammer}"))
        bits.advance(3 * trials.start)
        uniforms[:, :, jammer] = (bits.random_raw((len(trials), 3)).T >> np.uint64(11)) * 2.0**-53
    return uniforms
