"""How many lags of the full array no pair of selected sensors measures, counting ±k as one."""

from collections.abc import Sequence

import numpy as np

from sparsebeam.metrics.columns import Column
from sparsebeam.metrics.contract import Beams, BuiltInMetric
from sparsebeam.model.coarray import Coarray
from sparsebeam.model.geometry import Aperture
from sparsebeam.model.signals import Source
from sparsebeam.numpy_types import Reals


def holes(beams: Beams) -> Reals:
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
