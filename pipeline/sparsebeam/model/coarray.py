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
    """The lags between an aperture's slots, and how often a selection measures each."""

    lags: np.ndarray
    """Every lag, with both signs, in order and in slots: (L,) on a line and (L, 2) in a plane."""
    counts: Indices
    """(L,): how many pairs of selected sensors measure each lag."""
    lag_of_pair: Indices
    """(N, N): entry [m, n] is the index in `lags` of the lag from slot n to slot m."""
    on_grid: bool
    """Whether the slots are on a grid. Off one, lags seldom repeat, and none counts as a hole."""

    @classmethod
    def of(cls, aperture: Aperture, chosen: ArrayLike) -> Self:
        """Return the co-array of the `chosen` slots of this aperture."""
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
        """Return the holes as text, cut short if there are many, and empty if there are none."""
        names = [str(tuple(lag) if isinstance(lag, list) else lag) for lag in self.holes]
        named, n_unnamed = ", ".join(names[:_MOST_NAMED]), len(names) - _MOST_NAMED
        return f"{named} and {n_unnamed} more" if n_unnamed > 0 else named
