"""The holes in the difference co-array of the selected sensors."""

from collections.abc import Sequence

import numpy as np

from sparsebeam.metrics.columns import Column
from sparsebeam.metrics.contract import Beams, BuiltInMetric
from sparsebeam.model.coarray import Coarray
from sparsebeam.model.geometry import Aperture
from sparsebeam.model.signals import Source
from sparsebeam.numpy_types import Reals


def holes(beams: Beams) -> Reals:
    """Return how many lags of the full array each design's sensors fail to measure.

        holes = |D(all slots) − D(S)| / 2,  where D(S) = {xₘ − xₙ for m and n in S}

    S is the selection, and the halving counts the lags ±k as one. The slots must be on a grid.
    """
    full = Coarray.of(beams.aperture, [])
    missing = np.ones((len(beams.chosen), len(full.lags)), bool)
    rows = np.arange(len(missing))[:, None]
    for sensor in beams.chosen.T:
        missing[rows, full.lag_of_pair[sensor[:, None], beams.chosen]] = False
    return missing.sum(axis=1) / 2


def _objection(aperture: Aperture, sources: Sequence[Source]) -> str | None:
    return None if aperture.on_grid else "only slots on a grid have a co-array with holes"


METRIC = BuiltInMetric(
    Column("holes", "Co-array holes", better="lower", revision=1),
    holes,
    _objection,
    needs_weights=False,
)
