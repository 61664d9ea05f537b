"""Two flaws that come from the recorder, not the scene: an offset, and too few digits."""

from dataclasses import replace

import numpy as np
from scipy.special import betainc

from sparsebeam.estimators.contract import Recording
from sparsebeam.model.signals import hermitian
from sparsebeam.numpy_types import Complexes

OFFSET_REMOVED = (
    "The snapshots have a constant offset, as unsigned converters and many radios give them, so "
    "each sensor's mean was taken out. If the source is itself a constant, use --keep-offset."
)
FLOOR_HIDDEN = (
    "The covariance has {} significant digits, too few to show its noise floor, so the design "
    "keeps to what stands above its rounding. Save it with more. If it is instead of fewer "
    "snapshots than sensors, give --count."
)
_FALSE_ALARM = 1e-6  # the chance that each test finds an offset where there is none
_MOST_DIGITS_TRIED, _FEWEST_DIGITS = 12, 3
_ABOVE_ROUNDING = 5  # the new floor, over the most that rounding moves an eigenvalue


def has_offset(snapshots: Complexes) -> bool:
    """Return whether the mean over time of snapshots (M, T) is more than chance would give.

    An offset would pass for an arrival, and only snapshots can show it: a covariance cannot. Each
    sensor is tested alone, and all of them together. With no offset, the share of the power of k
    whitened channels that lies in their mean has the distribution Beta(k, T − k).
    """
    count, mean = snapshots.shape[1], snapshots.mean(axis=1)
    values, vectors = np.linalg.eigh(snapshots @ hermitian(snapshots) / count)
    heard = values > 1e-12 * values[-1]
    together = (np.abs(hermitian(vectors[:, heard]) @ mean) ** 2 / values[heard]).sum()
    powers = np.mean(np.abs(snapshots) ** 2, axis=1)
    alone = (np.abs(mean) ** 2 / np.where(powers > 0, powers, 1)).max()
    return any(
        channels < count and betainc(count - channels, channels, max(1 - share, 0)) < _FALSE_ALARM
        for channels, share in ((int(heard.sum()), together), (1, alone))
    )


def cover_rounding(recording: Recording) -> Recording | None:
    """Return the recording with enough white noise added to cover its rounding errors.

    Returns None if its noise floor already stands above them, if it has under 3 or over 12 digits,
    or if it has fewer snapshots than sensors, which explains a missing floor.
    """
    covariance, size = recording.covariance, len(recording.sensors)
    digits, too_few_snapshots = recording.digits, (recording.snapshots or size) < size
    if too_few_snapshots or not _FEWEST_DIGITS <= digits <= _MOST_DIGITS_TRIED:
        return None
    steps = _last_places(covariance.view(float), digits)
    # Rounding moves an eigenvalue by at most the norm of the random matrix of its errors.
    moved = 2 * np.sqrt((steps**2 / 12).sum(axis=1).max())
    if np.linalg.eigvalsh(covariance)[0] > moved:
        return None
    covered = covariance + _ABOVE_ROUNDING * moved * np.eye(size)
    return replace(recording, covariance=covered)


def digits_shown(covariance: Complexes) -> int:
    """Return the fewest significant digits that can write every entry, or 17 if not rounded."""
    parts = covariance.view(float)
    for digits in range(1, _MOST_DIGITS_TRIED + 1):
        counts = parts / _last_places(parts, digits)
        if np.abs(counts - counts.round()).max() < 1e-14 * 10**digits:
            # Entries with very few digits are made up, and so exact.
            return digits if digits >= _FEWEST_DIGITS else 17
    return 17


def _last_places(parts: np.ndarray, digits: int) -> np.ndarray:
    """Return the value of one unit in the last of `digits` significant digits, for each number."""
    sizes = np.maximum(np.abs(parts), 1e-30 * np.abs(parts).max() or 1.0)
    return 10.0 ** (np.floor(np.log10(sizes)) + 1 - digits)
