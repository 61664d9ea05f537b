"""What a built-in metric is given, and how it declares itself."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from sparsebeam.metrics.columns import Column
from sparsebeam.model.geometry import Aperture
from sparsebeam.model.signals import Source
from sparsebeam.numpy_types import Complexes, Indices, Reals


class Beams(NamedTuple):
    """Many designs for one array and the same sources, so that a metric can treat them at once."""

    aperture: Aperture
    sources: Sequence[Source]
    chosen: Indices
    """(designs, P): the selected slots."""
    weights: Complexes
    """(designs, N): the method's own, or else the receiver's."""


def always_applies(aperture: Aperture, sources: Sequence[Source]) -> str | None:
    return None


class BuiltInMetric(NamedTuple):
    column: Column
    measure: Callable[[Beams], Reals]
    """Gives one value for each design, which is NaN if that design has none."""
    objection: Callable[[Aperture, Sequence[Source]], str | None] = always_applies
    """Says before a run why the metric does not apply to its scenario."""
    needs_weights: bool = True
