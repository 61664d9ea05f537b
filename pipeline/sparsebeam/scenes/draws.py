"""Random draws that depend on the seed, the DOA's value and the trial's index alone."""

import hashlib

import numpy as np

from sparsebeam.numpy_types import Reals
from sparsebeam.scenes.settings import Setup


def stream_key(setup: Setup, doa: float, purpose: str) -> int:
    """The name of one random stream, as a 128-bit seed.

    An ordinary stream's name starts with a digit, so that no seed gives a training stream.
    """
    prefix = "training " if setup.draws == "training" else ""
    text = f"{prefix}{setup.seed} {float(doa).hex()} {purpose}"
    return int.from_bytes(hashlib.sha256(text.encode()).digest()[:16], "little")


def uniforms(setup: Setup, doa: float, purpose: str, trials: range, count: int) -> Reals:
    """(trials, count) in [0, 1), from a stream in which each trial has a fixed place.

    So a block is drawn in one call. NumPy keeps PCG64's raw output the same across versions, which
    it does not promise of `Generator`.
    """
    bits = np.random.PCG64(stream_key(setup, doa, purpose))
    bits.advance(count * trials.start)
    return (bits.random_raw((len(trials), count)) >> np.uint64(11)) * 2.0**-53


def normals(setup: Setup, doa: float, purpose: str, trials: range, count: int) -> Reals:
    """(trials, count) standard normals, each from two uniforms by Box and Muller's formula."""
    pairs = uniforms(setup, doa, purpose, trials, 2 * count)
    return np.sqrt(-2 * np.log1p(-pairs[:, ::2])) * np.cos(2 * np.pi * pairs[:, 1::2])
