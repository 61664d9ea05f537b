"""The wanted sources as the receiver presumes them, and which fitted arrivals they are."""

from dataclasses import dataclass

import numpy as np

from sparsebeam.estimators.fit.manifold import Manifold, at_unit_power, energy, likeness
from sparsebeam.estimators.fit.model import Model
from sparsebeam.estimators.fit.sample import Sample
from sparsebeam.numpy_types import Complexes, Indices, Reals

SAME_BEAM = 0.5
"""The likeness above which two signatures lie within one half-power beam."""


@dataclass(frozen=True, eq=False)
class PresumedSource:
    """One point source, or all the sources together if their factor does not separate them."""

    factor: Complexes
    """The presumed factor (N, rank), with a mean power of 1 at a sensor."""
    steering: Complexes
    """A steering vector of unit power for each source that this stands for, (N, sources)."""
    share: float
    """This source's share of the total power that is presumed of all the sources."""
    direction: Reals
    """The direction (D,) of the plane wave that is most like its first steering vector."""
    wave: Complexes
    """The steering vector (N, 1) of that plane wave."""

    @property
    def spread(self) -> bool:
        return self.factor.shape[1] > 1

    @property
    def pattern(self) -> Complexes:
        """The pattern (N, rank) that multiplies the plane wave to give the factor."""
        return self.factor / self.wave


def presumed_sources(
    manifold: Manifold, factor: Complexes, steering: Complexes
) -> list[PresumedSource]:
    """Split the presumed factor (N, rank) into one source for each column of `steering`.

    If the factor does not lie in their span, as when a source is spread, it is kept whole.
    """
    factor = factor / np.abs(factor).max()
    factor = factor * np.sqrt(len(factor) / energy(factor).sum())
    steering = at_unit_power(steering)

    def source(columns: Complexes, nominal: Complexes, share: float) -> PresumedSource:
        measured = nominal[manifold.sensors, :1]
        direction = manifold.nearest(measured / (np.linalg.norm(measured) or 1), 1)
        return PresumedSource(columns, nominal, share, direction[0], manifold.waves(direction))

    if factor.shape[1] == 1:
        return [source(factor, steering, 1.0)]
    mixing = np.linalg.lstsq(steering, factor)[0]
    if factor.shape[1] > steering.shape[1] or not np.allclose(steering @ mixing, factor, atol=1e-5):
        return [source(factor, steering, 1.0)]
    shares = energy(mixing.T)
    return [source(a[:, None], a[:, None], p) for a, p in zip(steering.T, shares, strict=True)]


def unheard_power(sample: Sample, source: PresumedSource) -> float:
    """Return the power, over the noise, to give a source that was not found in the data.

    It is about the most that could have gone unnoticed.
    """
    return source.share / (len(sample.values) * sample.snapshots**0.5)


def source_likeness(model: Model, sources: list[PresumedSource]) -> Reals:
    """Return the likeness (sources, K) of each presumed source to each arrival.

    The higher of two values counts: with the fitted errors, and without them. A spread source is
    like only a spread arrival, and a point source only a point arrival.
    """
    table = np.zeros((len(sources), len(model.powers)))
    ranks = np.bincount(model.owners, minlength=len(model.powers))
    firsts = np.cumsum(ranks) - ranks
    ideal, received = model.incident[:, firsts], model.factor[:, firsts]
    for row, source in zip(table, sources, strict=True):
        first = source.factor[:, :1]
        row[:] = np.maximum(likeness(first, received), likeness(first, ideal))[0]
        row[(ranks > 1) != source.spread] = 0
    return table


def match_sources(table: Reals) -> Indices:
    """Return the index of each source's arrival, or −1 if there is none in its beam.

    `table` comes from `source_likeness`. The most alike pairs are matched first.
    """
    table, arrivals = table.copy(), np.full(len(table), -1)
    while table.max(initial=0) > SAME_BEAM:
        source, arrival = np.unravel_index(table.argmax(), table.shape)
        arrivals[source] = arrival
        table[source] = table[:, arrival] = 0
    return arrivals
