"""What goes into a user's metric besides the scene and the problem, and what may come out."""

from typing import Any

import numpy as np

from sparsebeam.methods.contract import Design, InvalidDesign


class WeightsNotKept(BaseException):
    """Not an Exception, so that a metric's own `except Exception` cannot turn it into a value."""


class WithoutWeights(Design):
    """A design whose weights are lost. A metric that never looks at them still gets its value."""

    @property
    def weights(self) -> Any:
        raise WeightsNotKept

    @weights.setter
    def weights(self, _: Any) -> None:
        pass


def as_number(value: Any) -> float:
    """Raises InvalidDesign unless it is one real number."""
    values = np.asarray(value)
    if values.dtype.kind not in "iubf" or values.size != 1:
        raise InvalidDesign(f"it returned {value!r:.60}, and a metric must give one real number")
    return float(values.item())
