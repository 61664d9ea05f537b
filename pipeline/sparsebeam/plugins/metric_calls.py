"""The design that a user's metric is given if its weights are lost, and the check on its value."""

from typing import Any

import numpy as np

from sparsebeam.methods.contract import Design, InvalidDesign


class WeightsNotKept(BaseException):
    """Raised when a metric reads weights that were not stored.

    It is a BaseException, so that the metric's own `except Exception` cannot hide it.
    """


class WithoutWeights(Design):
    """A design whose weights are lost. A metric that never looks at them still gets its value."""

    @property
    def weights(self) -> Any:
        raise WeightsNotKept

    @weights.setter
    def weights(self, _: Any) -> None:
        pass


def as_number(value: Any) -> float:
    """Return a metric's value as a float. Raise InvalidDesign unless it is one real number."""
    values = np.asarray(value)
    if values.dtype.kind not in "iubf" or values.size != 1:
        raise InvalidDesign(f"it returned {value!r:.60}, and a metric must give one real number")
    return float(values.item())
