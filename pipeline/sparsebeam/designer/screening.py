"""Finding the channels of a recording that a design has to do without."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from sparsebeam.errors import InputError
from sparsebeam.estimators.channels import BadChannel, bad_channels, mean_was_removed
from sparsebeam.estimators.contract import Recording
from sparsebeam.numpy_types import Indices

_FAULTS = {"dead": "is dead", "noise": "hears only its own noise", "copy": "copies sensor {}"}


@dataclass(frozen=True, kw_only=True, eq=False)
class Screened:
    """A recording without its bad channels, and what was found in checking it."""

    recording: Recording
    """The data of the sound channels. Its `sensors` are indices into `slots`."""
    slots: Indices
    """The slots that a design may select: all but those with bad channels."""
    faults: dict[int, str]
    """For each slot that is left out, a phrase that says why."""
    mean_removed: bool
    """Whether each snapshot seems to have had its mean over the sensors subtracted."""
    notes: Sequence[str] = ()
    """Sentences on what was done to the data."""
    floor_hidden: bool = False
    """Whether rounding hid the real noise floor, so that `cover_rounding` added one."""


def screen(recording: Recording, *, size: int, fixed: tuple[int, ...], select: int) -> Screened:
    """Return the recording without its bad channels.

    Raises InputError if a `fixed` sensor is bad, or fewer than `select` of the `size` slots are
    left.
    """

    def phrase(bad: BadChannel) -> str:
        return _FAULTS[bad.fault].format(recording.sensors[bad.original or 0])

    found = bad_channels(recording.covariance, snapshots=recording.snapshots)
    faults = dict(sorted((int(recording.sensors[bad.channel]), phrase(bad)) for bad in found))
    if prefixed := [slot for slot in faults if slot in fixed]:
        slot = prefixed[0]
        also = ", and its channel out of the data" if len(recording.sensors) < size else ""
        raise InputError(f"Prefixed sensor {slot} {faults[slot]}. Take it out of `fixed`{also}.")
    slots = np.setdiff1d(np.arange(size), list(faults)).astype(np.int64)
    if len(slots) < select:
        raise InputError(
            f"Too few sensors are left: {len(slots)} of {size} are sound, and select is {select} "
            f"({describe_faults(faults)}). Lower select, or mend the data."
        )
    rows = np.flatnonzero(np.isin(recording.sensors, slots))
    sound = replace(
        recording,
        covariance=recording.covariance[np.ix_(rows, rows)],
        sensors=np.searchsorted(slots, recording.sensors[rows]),
    )
    mean_removed = mean_was_removed(recording.covariance)
    return Screened(recording=sound, slots=slots, faults=faults, mean_removed=mean_removed)


def describe_faults(faults: dict[int, str]) -> str:
    return "; ".join(f"sensor {slot} {fault}" for slot, fault in faults.items())
