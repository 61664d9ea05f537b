"""Faults of a recording that its covariance shows: bad channels, and a mean taken out."""

from typing import Literal, NamedTuple

import numpy as np

from sparsebeam.estimators.fit.sample import ROUNDING, Sample
from sparsebeam.numpy_types import Complexes, Indices, Mask, Reals

_FAR_BELOW_NOISE = 0.01  # no healthy channel is 20 dB below the noise of the others
# T·coherence is exponential for unrelated channels, and seldom more than this.
_CHANCE_COHERENCE = 8.0
_EVEN_POWERS = 0.45  # the deviation of the channels' log powers that gains may cause: 2 dB


class BadChannel(NamedTuple):
    channel: int
    """Its row in the covariance."""
    fault: Literal["dead", "noise", "copy"]
    """It gives next to nothing, hears only its own noise, or repeats another at some gain."""
    original: int | None = None
    """The channel that it copies, which is the earlier of the two."""


def bad_channels(covariance: Complexes, *, snapshots: float | None = None) -> list[BadChannel]:
    """The channels to leave out, in order. It takes most channels to be sound.

    `snapshots` is `math.inf` for an exact covariance, and None if their number is unknown.
    """
    powers = covariance.diagonal().real
    found = [BadChannel(int(n), "dead") for n in np.flatnonzero(powers <= 0)]

    def remaining() -> tuple[Indices, Complexes]:
        sound = np.setdiff1d(np.arange(len(powers)), [bad.channel for bad in found])
        return sound, covariance[np.ix_(sound, sound)] / powers.max()

    if len(powers) - len(found) > 2:
        sound, part = remaining()
        found += [BadChannel(int(n), "dead") for n in sound[_dead(part)]]
        sound, part = remaining()
        pairs = np.triu(_copies(part), 1)
        for n in np.flatnonzero(pairs.any(0)):
            found.append(BadChannel(int(sound[n]), "copy", int(sound[pairs[:, n].argmax()])))
        sound, part = remaining()
        found += [BadChannel(int(n), "noise") for n in sound[_noise_only(part, snapshots)]]
    return sorted(found)


def mean_was_removed(covariance: Complexes) -> bool:
    """Whether each snapshot had its mean over the sensors subtracted, so that R·1 = 0.

    That also removes a source at broadside. Ask before any channel is left out.
    """
    if len(covariance) < 2:
        return False
    values = np.linalg.eigvalsh(covariance)
    of_mean = abs(covariance.sum()) / len(covariance)
    second = values[1] if len(values) > 2 else 0
    return bool(of_mean < max(_FAR_BELOW_NOISE**1.5 * second, ROUNDING * values[-1]))


def _dead(covariance: Complexes) -> Mask:
    """Far below both the typical channel and the typical eigenvalue, which bound the noise."""
    powers, values = covariance.diagonal().real, np.linalg.eigvalsh(covariance)
    values = values[values > ROUNDING * values[-1]]
    fading = 1e-4 ** (1 / len(values))  # over very few snapshots, a sound channel may be faint
    return powers < _FAR_BELOW_NOISE * fading * min(np.median(powers), np.median(values))


def _copies(covariance: Complexes) -> Mask:
    """(M, M): the pairs that differ by far less than two channels' own noise would make them.

    Coherence alone cannot tell, since a strong jammer brings that of every pair close to 1.
    """
    size, powers = len(covariance), covariance.diagonal().real
    if size < 3:
        return np.zeros((size, size), bool)
    incoherence = np.abs(1 - _coherence(covariance))
    typical = np.median(incoherence[np.triu_indices(size, 1)])
    if typical < 1e3 * ROUNDING:  # one snapshot, or no noise
        return np.zeros((size, size), bool)
    # The noise is known if two eigenvalues agree on it, above those that copies would make.
    values = np.linalg.eigvalsh(covariance)[(size + 1) // 4 :]
    noise = values[0] if size > 4 and values[1] < 2 * values[0] else 0
    # About the smaller eigenvalue of each pair's own covariance.
    difference = incoherence / (1 / powers[:, None] + 1 / powers)
    near = (difference < _FAR_BELOW_NOISE * noise) & (incoherence < _FAR_BELOW_NOISE * typical)
    return near | (incoherence < ROUNDING)


def _noise_only(covariance: Complexes, snapshots: float | None) -> Mask:
    """Related to the other channels only by chance, where the typical channel is far more so."""
    if len(covariance) < 4:
        return np.zeros(len(covariance), bool)
    sample = Sample.of(covariance, snapshots)
    unrelated = _incoherent(covariance, sample.snapshots) | _quiet_and_unpredictable(sample)
    powers = covariance.diagonal().real
    if np.log(powers[~unrelated]).std() < _EVEN_POWERS:
        return unrelated
    # Multipath makes the powers uneven, and may fade a sound channel. Under Rayleigh's law, the
    # chance of a fade is its depth: here, to the weakest signal that coherence would have shown.
    depth = _CHANCE_COHERENCE / sample.snapshots * powers / np.median(powers)
    return unrelated & (depth * len(powers) < 0.002)


def _incoherent(covariance: Complexes, count: float) -> Mask:
    """By pairs, which serves for few snapshots and for a channel of any power."""
    size = len(covariance)
    others = _coherence(covariance)[~np.eye(size, dtype=bool)].reshape(size, -1)
    own, typical = others.mean(1), float(np.median(np.median(others, axis=1)))
    chance = max(_CHANCE_COHERENCE / count, typical / 300)
    # By Fisher's transform, a sound channel's coherence lies within 1/√(2T) of the typical one.
    fall = np.arctanh(np.sqrt(min(typical, 1 - ROUNDING))) - np.arctanh(np.sqrt(own.clip(0, 0.5)))
    return (own < chance) & (own < typical / 4) & (fall * np.sqrt(2 * max(count - 2, 0)) > 7)


def _quiet_and_unpredictable(sample: Sample) -> Mask:
    """By the share of its power that all the others predict, which serves for many arrivals."""
    size, powers = len(sample.values), sample.covariance.diagonal().real
    if not sample.values[-1] or sample.snapshots < 2 * size:
        return np.zeros(size, bool)
    shares = 1 - 1 / (powers * (np.abs(sample.vectors) ** 2 @ (1 / sample.values)))
    chance = max((size + 5 * size**0.5) / sample.snapshots, 1e-3)  # its mean, and five deviations
    quiet = powers < np.median(powers) / 3
    return quiet & (shares < min(chance, np.median(shares) - 0.4))


def _coherence(covariance: Complexes) -> Reals:
    """|R_nm|² / (R_nn·R_mm)."""
    amplitudes = np.sqrt(covariance.diagonal().real)
    return np.abs(covariance / np.outer(amplitudes, amplitudes)) ** 2
