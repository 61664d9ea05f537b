"""What became of a trial."""

import enum

import numpy as np

from sparsebeam.numpy_types import Mask


class Status(enum.IntEnum):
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
    """The trials for which a variable's entries count."""
    if name in ("status", "seconds"):
        return status != Status.PENDING
    return went_wrong(status) if name == "message" else has_result(status)
