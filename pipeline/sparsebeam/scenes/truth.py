"""Settings -> the true scenes of a run of trials."""

import dataclasses
import functools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sparsebeam.model.signals import Jammers, Signatures, hermitian, stacked_factors
from sparsebeam.numpy_types import Complexes
from sparsebeam.scenes.jammers import draw_jammers
from sparsebeam.scenes.settings import Setup


@dataclass(frozen=True, kw_only=True, eq=False)
class Scenes:
    """Each field has an entry for each trial, so that they can be scored together."""

    rn: Complexes
    """(trials, N, N): the true covariance of all but the sources."""
    sources: Sequence[Signatures]
    presumed: Sequence[Signatures]
    """What a receiver takes the sources to be."""
    jammers: Jammers

    @functools.cached_property
    def factor(self) -> Complexes:
        """(trials, N, rank), of the true sources."""
        return stacked_factors(self.sources)

    @functools.cached_property
    def rxx(self) -> Complexes:
        shared = self.factor.strides[0] == 0
        return self.rn + (self.sources[0].rs if shared else self.factor @ hermitian(self.factor))


def draw_scenes(setup: Setup, doa: float, trials: range) -> Scenes:
    positions, sources = setup.scenario.array.aperture().positions, setup.scenario.sources_at(doa)
    drawn = draw_jammers(setup, doa, trials)
    jammers = Jammers.at(
        positions,
        drawn["jammer_doa"],
        drawn["jammer_inr_db"],
        drawn.get("jammer_azimuth", np.zeros(())),
    )
    looks = [dataclasses.replace(s, doa=s.doa + setup.estimate.look_error) for s in sources]
    return Scenes(
        rn=jammers.covariance(),
        sources=[Signatures.of(positions, sources)] * len(trials),
        presumed=[Signatures.of(positions, looks)] * len(trials),
        jammers=jammers,
    )
