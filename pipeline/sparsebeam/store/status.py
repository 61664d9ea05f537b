"""What became of each trial, and so which of its stored values can be trusted."""

import enum

import numpy as np

from sparsebeam.numpy_types import Mask


class Status(enum.IntEnum):
    """The values of the variable `status`.

    ROUNDED is a result that the method had to round or repair to get P allowed sensors. FAILED
    means that it raised or crashed, and INVALID that its answer could not be accepted.
    """

    PENDING = 0
    OK = 1
    ROUNDED = 2
    FAILED = 3
    TIMEOUT = 4
    INVALID = 5


def has_result(status: np.ndarray) -> Mask:
    return (status == Status.OK) | (status == Status.ROUNDED)


def went_wrong(status: np.ndarray) -> Mask:
    return status >= Status.FAILED


def trusted_entries(name: str, status: np.ndarray) -> Mask:
    """Return a mask of the trials for which the variable `name` holds a value that counts.

    `status` is written last. So any other entry is blank, or is left from a write that did not
    finish, or from a design that has been made pending again.
    """
    if name in ("status", "seconds"):
        return status != Status.PENDING
    return went_wrong(status) if name == "message" else has_result(status)
