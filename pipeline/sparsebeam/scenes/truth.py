"""Drawing the true scenes of consecutive trials from their settings."""

import dataclasses
import functools
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from sparsebeam.model.geometry import Aperture
from sparsebeam.model.imperfections import Imperfections
from sparsebeam.model.signals import (
    Jammers,
    Rays,
    Signatures,
    Source,
    compact_factor,
    hermitian,
    stacked_factors,
)
from sparsebeam.numpy_types import Complexes, Indices
from sparsebeam.scenes.draws import normals, uniforms
from sparsebeam.scenes.jammers import draw_jammers
from sparsebeam.scenes.settings import Setup


@dataclass(frozen=True, kw_only=True, eq=False)
class Scenes:
    """The truth of consecutive trials. Fields are stacked by trial, to be scored together."""

    rn: Complexes
    """The true covariance of jammers and noise, (trials, N, N)."""
    sources: Sequence[Signatures]
    jammers: Jammers
    presumed: Sequence[Signatures]
    """The signatures that a receiver takes the sources to have."""
    presumed_jammers: Jammers
    """The jammers without the array's errors, as a method that knows them is told."""
    presumes: bool = False
    """Whether a scene function has set `presumed`, which may then differ from the truth."""

    @functools.cached_property
    def factor(self) -> Complexes:
        """The factor F of the true sources' covariance Rs = F·Fᴴ, (trials, N, rank)."""
        return stacked_factors(self.sources)

    @functools.cached_property
    def rxx(self) -> Complexes:
        """The true covariance Rs + Rn of all that the array receives, (trials, N, N)."""
        shared = self.factor.strides[0] == 0  # every trial has the same sources
        return self.rn + (self.sources[0].rs if shared else self.factor @ hermitian(self.factor))

    def as_presumed(self) -> "Scenes":
        """Return the scenes as they would be if the array were what a receiver takes it to be."""
        jammers = self.presumed_jammers
        rn = jammers.covariance(unit_modulus=True)
        return dataclasses.replace(self, rn=rn, sources=self.presumed, jammers=jammers)

    def only(self, slots: Indices) -> "Scenes":
        """Return the scenes as an array with only these slots receives them."""

        def of_sources(trials: Sequence[Signatures]) -> list[Signatures]:
            return [Signatures(compact_factor(s.factor[slots]), s.steering[slots]) for s in trials]

        def of_jammers(jammers: Jammers) -> Jammers:
            return Jammers(jammers.steering[:, slots], jammers.powers)

        return Scenes(
            rn=self.rn[:, slots[:, None], slots],
            sources=of_sources(self.sources),
            jammers=of_jammers(self.jammers),
            presumed=of_sources(self.presumed),
            presumed_jammers=of_jammers(self.presumed_jammers),
            presumes=self.presumes,
        )


def draw_scenes(setup: Setup, doa: float, trials: range) -> Scenes:
    """Return the built-in scenes of these trials.

        Rn = Σⱼ pⱼ·aⱼ·aⱼᴴ + I

    Here pⱼ is jammer j's linear INR, and aⱼ its steering vector. With `scenario.errors`, each
    steering vector a of a source or a jammer becomes diag(g)·C·a, for the sensors' gains g and
    coupling C, and is taken at the displaced positions. The noise stays white.
    """
    aperture, sources = setup.scenario.array.aperture(), setup.scenario.sources_at(doa)
    drawn = draw_jammers(setup, doa, trials)
    doas, azimuths = drawn["jammer_doa"], drawn.get("jammer_azimuth", np.zeros(()))
    ideal = Jammers.at(aperture, doas, drawn["jammer_inr_db"], azimuths)
    if setup.scenario.errors:
        array = draw_imperfections(setup, doa, trials)
        jammers = Jammers(array.response(aperture, doas, azimuths), ideal.powers)
        true = _as_received(array, aperture, sources)
    else:
        jammers, true = ideal, [Signatures.of(aperture, sources)] * len(trials)
    return Scenes(
        rn=jammers.covariance(unit_modulus=jammers is ideal),
        sources=true,
        jammers=jammers,
        presumed=draw_presumed(setup, doa, trials, setup.estimate.look_error),
        presumed_jammers=ideal,
    )


def draw_presumed(
    setup: Setup, doa: float, trials: range, look_error: float | list[float]
) -> list[Signatures]:
    """Return the sources' signatures as a receiver presumes them, for each trial.

    They are those of the ideal array, with every source off by `look_error` degrees. If that is a
    range [low, high], each trial draws one angle uniformly from it, for all its sources.
    """
    aperture, sources = setup.scenario.array.aperture(), setup.scenario.sources_at(doa)

    def off_by(error: float) -> Signatures:
        return Signatures.of(aperture, [dataclasses.replace(s, doa=s.doa + error) for s in sources])

    if not isinstance(look_error, list):
        return [off_by(look_error)] * len(trials)
    low, high = look_error
    shares = uniforms(setup, doa, "look errors", trials, 1).ravel()
    return [off_by(low + (high - low) * share) for share in shares.tolist()]


def draw_imperfections(setup: Setup, doa: float, trials: range) -> Imperfections:
    """Return the array's gains, displacements and coupling in each trial.

        g = 10^(gain_db·x/20)·exp(j·phase·y),  displacement = position·z

    The standard normals x, y and z are independent for each sensor and trial, and z for each axis
    too. The phase is in degrees. Each kind of error has a stream of its own, so turning one on
    changes neither the other errors nor the jammers.
    """
    errors, aperture = setup.scenario.errors, setup.scenario.array.aperture()
    gain = normals(setup, doa, "gain errors", trials, aperture.size)
    phase = normals(setup, doa, "phase errors", trials, aperture.size)
    position = normals(setup, doa, "position errors", trials, aperture.slots.size)
    return Imperfections(
        gains=10 ** (errors.gain_db * gain / 20) * np.exp(1j * np.radians(errors.phase * phase)),
        displacements=errors.position * position.reshape(len(trials), aperture.size, -1),
        coupling=errors.coupling_on(aperture),
    )


def _as_received(
    arrays: Imperfections, aperture: Aperture, sources: list[Source]
) -> list[Signatures]:
    """Return the sources' signatures on each trial's imperfect array."""
    rays = Rays.of(aperture, sources)
    steering = arrays.response(aperture, *np.array([(s.doa, s.azimuth) for s in sources]).T)
    if len(rays.doa) == len(sources):
        factors: Iterable[Complexes] = steering * rays.amplitude
    else:  # spread sources have too many rays to hold those of every trial at once
        factors = (
            Imperfections(*one, arrays.coupling).response(aperture, rays.doa, rays.azimuth)
            * rays.amplitude
            for one in zip(arrays.gains, arrays.displacements, strict=True)
        )
    return [
        Signatures(compact_factor(factor), a) for factor, a in zip(factors, steering, strict=True)
    ]
