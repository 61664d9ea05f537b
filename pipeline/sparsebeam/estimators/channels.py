"""Faults that a covariance reveals: bad channels, and data whose mean over the sensors is gone."""

from typing import Literal, NamedTuple

import numpy as np

from sparsebeam.estimators.fit.sample import ROUNDING, Sample
from sparsebeam.numpy_types import Complexes, Indices, Mask, Reals

_FAR_BELOW_NOISE = 0.01  # no sound channel is 20 dB below the noise of the others
# For unrelated channels, T·coherence is exponentially distributed and seldom more than this.
_CHANCE_COHERENCE = 8.0
_EVEN_POWERS = 0.45  # the standard deviation of log power that unequal gains may cause: 2 dB


class BadChannel(NamedTuple):
    channel: int
    """The channel's row in the covariance."""
    fault: Literal["dead", "noise", "copy"]
    """Whether it gives next to nothing, hears only its own noise, or repeats another channel."""
    original: int | None = None
    """The earlier channel that this one repeats at some gain, if it is a copy."""


def bad_channels(covariance: Complexes, *, snapshots: float | None = None) -> list[BadChannel]:
    """Return the channels to leave out, in order of row. Most channels are assumed to be sound.

    Dead channels are found first, then copies among the rest, then channels that hear only their
    own noise. `snapshots` is infinite for an exact covariance, and None if their number is unknown.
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
    """Return whether each snapshot had its mean over the sensors subtracted, so that R·1 = 0.

    That also removes a source at broadside. Call this before any channel is left out.
    """
    if len(covariance) < 2:
        return False
    values = np.linalg.eigvalsh(covariance)
    of_mean = abs(covariance.sum()) / len(covariance)
    second = values[1] if len(values) > 2 else 0
    return bool(of_mean < max(_FAR_BELOW_NOISE**1.5 * second, ROUNDING * values[-1]))


def _dead(covariance: Complexes) -> Mask:
    """Mark the channels far below the noise, which the median power and eigenvalue both bound."""
    powers, values = covariance.diagonal().real, np.linalg.eigvalsh(covariance)
    values = values[values > ROUNDING * values[-1]]
    fading = 1e-4 ** (1 / len(values))  # over very few snapshots, a sound channel may be faint
    return powers < _FAR_BELOW_NOISE * fading * min(np.median(powers), np.median(values))


def _copies(covariance: Complexes) -> Mask:
    """Mark the pairs (M, M) that differ by far less than two channels' own noise would make them.

    Coherence alone cannot tell, since a strong jammer brings that of every pair close to 1.
    """
    size, powers = len(covariance), covariance.diagonal().real
    if size < 3:
        return np.zeros((size, size), bool)
    incoherence = np.abs(1 - _coherence(covariance))
    typical = np.median(incoherence[np.triu_indices(size, 1)])
    if typical < 1e3 * ROUNDING:  # with one snapshot or no noise, every pair is coherent
        return np.zeros((size, size), bool)
    # The noise is known if two eigenvalues agree on it, above those that copies would make.
    values = np.linalg.eigvalsh(covariance)[(size + 1) // 4 :]
    noise = values[0] if size > 4 and values[1] < 2 * values[0] else 0
    # This approximates the smaller eigenvalue of each pair's own 2 × 2 covariance.
    difference = incoherence / (1 / powers[:, None] + 1 / powers)
    near = (difference < _FAR_BELOW_NOISE * noise) & (incoherence < _FAR_BELOW_NOISE * typical)
    return near | (incoherence < ROUNDING)


def _noise_only(covariance: Complexes, snapshots: float | None) -> Mask:
    """Mark the channels that are related to the others only by chance, unlike the typical one.

    Such a channel is missed if the others hear nothing either, and a loud one is often missed at
    about 100 snapshots. A sound channel in a deep fade is now and then marked.
    """
    if len(covariance) < 4:
        return np.zeros(len(covariance), bool)
    sample = Sample.of(covariance, snapshots)
    unrelated = _incoherent(covariance, sample.snapshots) | _quiet_and_unpredictable(sample)
    powers = covariance.diagonal().real
    if np.log(powers[~unrelated]).std() < _EVEN_POWERS:
        return unrelated
    # Uneven powers suggest multipath, which may fade a sound channel. Under Rayleigh's law, the
    # chance of a fade equals its depth: here, the depth at which coherence would show no signal.
    depth = _CHANCE_COHERENCE / sample.snapshots * powers / np.median(powers)
    return unrelated & (depth * len(powers) < 0.002)


def _incoherent(covariance: Complexes, count: float) -> Mask:
    """Mark the channels whose mean coherence with the others is at the level of chance.

    This test works with few snapshots (`count`), and for a channel of any power.
    """
    size = len(covariance)
    others = _coherence(covariance)[~np.eye(size, dtype=bool)].reshape(size, -1)
    own, typical = others.mean(1), float(np.median(np.median(others, axis=1)))
    chance = max(_CHANCE_COHERENCE / count, typical / 300)
    # By Fisher's transform, a sound channel's coherence lies within 1/√(2T) of the typical one.
    fall = np.arctanh(np.sqrt(min(typical, 1 - ROUNDING))) - np.arctanh(np.sqrt(own.clip(0, 0.5)))
    return (own < chance) & (own < typical / 4) & (fall * np.sqrt(2 * max(count - 2, 0)) > 7)


def _quiet_and_unpredictable(sample: Sample) -> Mask:
    """Mark the quiet channels whose signal the others, taken together, cannot predict.

    This test works when there are so many arrivals that every pair's coherence is low.
    """
    size, powers = len(sample.values), sample.covariance.diagonal().real
    if not sample.values[-1] or sample.snapshots < 2 * size:
        return np.zeros(size, bool)
    shares = 1 - 1 / (powers * (np.abs(sample.vectors) ** 2 @ (1 / sample.values)))
    # For an unrelated channel, the share has a mean of M/T. Allow five standard deviations more.
    chance = max((size + 5 * size**0.5) / sample.snapshots, 1e-3)
    quiet = powers < np.median(powers) / 3
    return quiet & (shares < min(chance, np.median(shares) - 0.4))


def _coherence(covariance: Complexes) -> Reals:
    """Return |R_nm|² / (R_nn·R_mm) for each pair of channels."""
    amplitudes = np.sqrt(covariance.diagonal().real)
    return np.abs(covariance / np.outer(amplitudes, amplitudes)) ** 2
