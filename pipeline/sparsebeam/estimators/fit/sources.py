"""The wanted sources as the receiver presumes them, and which arrivals they turn out to be."""

from dataclasses import dataclass

import numpy as np

from sparsebeam.estimators.fit.manifold import Manifold, at_unit_power, energy, likeness
from sparsebeam.estimators.fit.model import Model
from sparsebeam.estimators.fit.sample import Sample
from sparsebeam.numpy_types import Complexes, Indices, Reals

SAME_BEAM = 0.5
"""An arrival may be a source if it is within the half-power beam of the presumed signature."""


@dataclass(frozen=True, eq=False)
class PresumedSource:
    """One point source; or all the spread ones together, since a factor does not part them."""

    factor: Complexes
    """(N, rank), at unit power for each sensor."""
    steering: Complexes
    """(N, 1), or a column for each spread source, at unit power."""
    share: float
    """Of all the sources' presumed power."""
    direction: Reals
    """(D,): that of the plane wave most like it."""
    wave: Complexes
    """(N, 1): that plane wave."""

    @property
    def spread(self) -> bool:
        return self.factor.shape[1] > 1

    @property
    def pattern(self) -> Complexes:
        """What multiplies the plane wave to give the factor."""
        return self.factor / self.wave


def presumed_sources(
    manifold: Manifold, factor: Complexes, steering: Complexes
) -> list[PresumedSource]:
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
    """For a source that was not heard: about the most that could go unnoticed, over the noise."""
    return source.share / (len(sample.values) * sample.snapshots**0.5)


def source_likeness(model: Model, sources: list[PresumedSource]) -> Reals:
    """(sources, K): how like each source each arrival is, with or without the fitted gains."""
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
    """Each source's arrival, or −1 if it has none. The likest pairs are made first."""
    table, arrivals = table.copy(), np.full(len(table), -1)
    while table.max(initial=0) > SAME_BEAM:
        source, arrival = np.unravel_index(table.argmax(), table.shape)
        arrivals[source] = arrival
        table[source] = table[:, arrival] = 0
    return arrivals
