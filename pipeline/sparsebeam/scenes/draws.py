"""Random draws that depend on the seed, the DOA's value and the trial's index alone.

Each purpose at each DOA, such as "jammer 3" or "gain errors", has a stream of its own, in which
every trial has a fixed place. So a trial is the same however a sweep is split up or grown, and
adding one kind of draw moves no other. Stored runs rely on these draws, so they must never change.
"""

import hashlib

import numpy as np

from sparsebeam.numpy_types import Reals
from sparsebeam.scenes.settings import Setup


def stream_key(setup: Setup, doa: float, purpose: str) -> int:
    """Return the 128-bit seed of the stream for this purpose at this DOA.

    It is the first 16 bytes, little-endian, of the SHA-256 of "SEED DOA PURPOSE", with the DOA
    written by `float.hex`. Training draws put "training " in front. All other such texts start with
    a digit, so no seed gives a training stream.
    """
    prefix = "training " if setup.draws == "training" else ""
    text = f"{prefix}{setup.seed} {float(doa).hex()} {purpose}"
    return int.from_bytes(hashlib.sha256(text.encode()).digest()[:16], "little")


def uniforms(setup: Setup, doa: float, purpose: str, trials: range, count: int) -> Reals:
    """Return (trials, count) uniform values in [0, 1).

    Trial t takes the `count` outputs of the stream that start at t·count, so many trials are drawn
    in one call. Each value is the top 53 bits of a raw output of PCG64. NumPy keeps those the same
    across versions, which it does not promise of `Generator`.
    """
    bits = np.random.PCG64(stream_key(setup, doa, purpose))
    bits.advance(count * trials.start)
    return (bits.random_raw((len(trials), count)) >> np.uint64(11)) * 2.0**-53


def normals(setup: Setup, doa: float, purpose: str, trials: range, count: int) -> Reals:
    """Return (trials, count) standard normal values, by Box and Muller's formula.

    Each is √(−2·ln(1 − u))·cos(2π·v), where u and v are two uniform values in turn.
    """
    pairs = uniforms(setup, doa, purpose, trials, 2 * count)
    return np.sqrt(-2 * np.log1p(-pairs[:, ::2])) * np.cos(2 * np.pi * pairs[:, 1::2])
