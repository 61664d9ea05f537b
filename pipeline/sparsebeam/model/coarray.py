"""The difference co-array: which correlation lags a selection measures."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from sparsebeam.model.geometry import Aperture
from sparsebeam.numpy_types import Indices

_MOST_NAMED = 24


@dataclass(frozen=True, eq=False)
class Coarray:
    """Lags are counted in slots, as (count,) on a line and (count, 2) in a plane."""

    lags: np.ndarray
    """Every lag between two slots of the aperture, with both signs, in order."""
    counts: Indices
    """How many pairs of selected sensors measure each lag."""
    lag_of_pair: Indices
    """(N, N): where in `lags` the lag from slot n to slot m is."""
    on_grid: bool
    """Off a grid, nearly every pair has a lag of its own, and a missing one is no hole."""

    @classmethod
    def of(cls, aperture: Aperture, chosen: ArrayLike) -> Self:
        slots = aperture.slots.reshape(aperture.size, -1)
        differences = (slots[:, None] - slots).round(9) + 0.0
        lags, which = np.unique(
            differences.reshape(-1, slots.shape[1]), axis=0, return_inverse=True
        )
        which, indices = which.reshape(aperture.size, -1), np.asarray(chosen, int)
        counts = np.bincount(which[np.ix_(indices, indices)].ravel(), minlength=len(lags))
        lags = lags.astype(int) if (lags == lags.round()).all() else lags
        return cls(lags if aperture.planar else lags[:, 0], counts, which, aperture.on_grid)

    @property
    def holes(self) -> list:
        """The lags that no pair measures, each with one sign only.

        >>> Coarray.of(Aperture.grid(7), [0, 1, 6]).holes
        [2, 3, 4]
        """
        middle = len(self.lags) // 2
        return self.lags[middle:][self.counts[middle:] == 0].tolist() if self.on_grid else []

    @property
    def fully_augmentable(self) -> bool:
        """Whether the covariance of the whole aperture can be rebuilt from these sensors."""
        return bool(self.counts.all())

    def name_holes(self) -> str:
        names = [str(tuple(lag) if isinstance(lag, list) else lag) for lag in self.holes]
        named, n_unnamed = ", ".join(names[:_MOST_NAMED]), len(names) - _MOST_NAMED
        return f"{named} and {n_unnamed} more" if n_unnamed > 0 else named
