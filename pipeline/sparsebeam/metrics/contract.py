"""What a built-in metric is given, and how it declares itself.

A metric maps each design, which is a selection and its weights w, to one real number. The
beampattern G is always that of plane waves on the ideal array, whatever the run's errors or scene:

    G(θ) = |wᴴa(θ)|²

Tables and figures give a metric's arithmetic mean at each DOA, even if it is in dB, and then
average the DOAs with equal weight.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from sparsebeam.metrics.columns import Column
from sparsebeam.model.geometry import Aperture
from sparsebeam.model.signals import Source
from sparsebeam.numpy_types import Complexes, Indices, Reals


class Beams(NamedTuple):
    """Many designs for one array and the same sources, which a metric measures at once.

    Attributes:
        aperture: The N slots.
        sources: The wanted sources, with their true directions.
        chosen: The selected slots, (designs, P).
        weights: The complex weights, (designs, N). They are the method's own, or else the
            optimum ones for the covariance that it was shown.
    """

    aperture: Aperture
    sources: Sequence[Source]
    chosen: Indices
    weights: Complexes


def always_applies(aperture: Aperture, sources: Sequence[Source]) -> str | None:
    return None


class BuiltInMetric(NamedTuple):
    """A built-in metric, as its module declares it under the name METRIC.

    Attributes:
        column: Its name, title, unit and revision, and whether higher or lower is better.
        measure: Returns its values, (designs,), with NaN for a design that has none.
        objection: Returns why it does not apply to an array and its sources, or None if it
            does. This is asked before a run starts.
        needs_weights: Whether it reads the weights, which early releases did not always keep.
    """

    column: Column
    measure: Callable[[Beams], Reals]
    objection: Callable[[Aperture, Sequence[Source]], str | None] = always_applies
    needs_weights: bool = True
