"""An array in a file, whose shape is known before it is loaded."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np


class Stored(NamedTuple):
    shape: tuple[int, ...]
    """The array's shape, or () if it is a single value or not numeric."""
    load: Callable[[], np.ndarray]

    @property
    def is_matrix(self) -> bool:
        return len(self.shape) == 2 and min(self.shape) > 1

    @property
    def is_vector(self) -> bool:
        return len(self.shape) <= 2 and all(self.shape) and sum(n > 1 for n in self.shape) == 1


Variables = dict[str, Stored]
