"""Turning a fitted model into the scene that methods are shown."""

import numpy as np

from sparsebeam.estimators.fit.fisher_scoring import Posterior
from sparsebeam.estimators.fit.information import direction_derivatives
from sparsebeam.estimators.fit.manifold import at_unit_power, energy
from sparsebeam.estimators.fit.model import Model
from sparsebeam.estimators.fit.result import Fit, list_arrivals, positive_definite
from sparsebeam.estimators.fit.sources import (
    SAME_BEAM,
    PresumedSource,
    match_sources,
    source_likeness,
    unheard_power,
)
from sparsebeam.model.signals import hermitian
from sparsebeam.numpy_types import Complexes, Indices, Mask, Reals

_POWER_KNOWN_TO = 0.25  # the relative standard deviation of a source's power: about 1 dB
_ON_TARGET = 3.5  # standard deviations by which a source's direction may be off
_UNCERTAIN_SHARE = 0.25  # the most of the output's interference and noise that may be uncertain


def rebuild_scene(model: Model, posterior: Posterior, sources: list[PresumedSource]) -> Fit:
    """Return the scene in which the arrivals most like the presumed sources are the sources.

    The other arrivals, the uncertainty in their signatures and the noise make up Rn. The scene
    `predicts_sinr` only if the model holds, the powers are well measured, the sources are surely
    not jammers, and little of the optimum weights' output comes from that uncertainty.
    """
    table = source_likeness(model, sources)
    matched = match_sources(table)
    jamming = ~np.isin(model.owners, matched)
    jammers, uncertainty = model.factor[:, jamming], _jammer_uncertainty(model, posterior, jamming)
    rn = positive_definite(jammers @ hermitian(jammers) + uncertainty + np.diag(model.noises))
    pairs = list(zip(sources, matched, strict=True))
    factors, steerings = zip(*(_source_columns(model, s, k) for s, k in pairs), strict=True)
    factor, steering = np.hstack(factors), np.hstack(steerings)
    weights = np.linalg.solve(rn, factor)
    uncertain = np.vdot(weights, uncertainty @ weights).real
    predicts_sinr = (
        model.holds
        and model.sample.shows_powers
        and _sources_are_sure(model, posterior, table, matched)
        and uncertain < _UNCERTAIN_SHARE * np.vdot(weights, factor).real
    )
    powers = np.bincount(model.owners, energy(model.factor), len(model.powers)) / len(rn)
    return Fit(
        rn=rn / model.noise,
        factor=factor / np.sqrt(model.noise),
        steering=at_unit_power(steering),
        noise_power=model.noise * model.sample.scale,
        arrivals=list_arrivals(model.manifold, model.directions, powers / model.noise),
        heard=tuple(bool(k >= 0) for source, k in pairs for _ in source.steering.T),
        misfit=model.misfit,
        noise_is_clear=model.sample.shows_powers,
        snapshots=model.sample.snapshots,
        predicts_sinr=bool(predicts_sinr),
    )


def _source_columns(
    model: Model, source: PresumedSource, arrival: int
) -> tuple[Complexes, Complexes]:
    """Return a source's columns of the factor and steering matrix. `arrival` is −1 if unheard."""
    if arrival < 0:
        amplitude = np.sqrt(unheard_power(model.sample, source) * model.noise)
        return model.response @ source.factor * amplitude, model.response @ source.steering
    factor = model.factor[:, model.owners == arrival]
    if factor.shape[1] == source.steering.shape[1] == 1:
        return factor, factor
    turn = model.manifold.waves(model.directions[[arrival]]) / source.wave
    return factor, model.response @ (turn * source.steering)


def _jammer_uncertainty(model: Model, posterior: Posterior, jamming: Mask) -> Complexes:
    """Return Σ E[δb·δbᴴ], (N, N), for the errors δb in the jammers' fitted signatures.

    Added to Rn, it widens each null as far as the jammer's direction and the gains may be off.
    """
    size, count = len(model.patterns), len(posterior.root)
    jammers, tangents = model.factor[:, jamming], direction_derivatives(model)[..., jamming]
    turns = posterior.root[posterior.directions].reshape(*model.directions.T.shape, count)
    turns = turns[:, model.owners[jamming]]
    turned = np.einsum("dej,dnj->enj", (turns[:, None] * turns).sum(-1), tangents)
    uncertainty = (turned @ hermitian(tangents)).sum(0)
    if "gains" not in model.errors:
        return uncertainty
    nepers, radians = posterior.root[posterior.errors["gains"]].reshape(2, -1, count)
    gains, unmeasured = np.zeros((size, count), complex), np.ones(size)
    gains[model.manifold.sensors], unmeasured[model.manifold.sensors] = nepers + 1j * radians, 0
    of_gains = gains @ hermitian(gains) + np.diag(2 * model.variances["gains"] * unmeasured)
    mixed = ((jammers * (gains @ turns.mT)) @ hermitian(tangents)).sum(0)
    return uncertainty + (jammers @ hermitian(jammers)) * of_gains + mixed + hermitian(mixed)


def _sources_are_sure(model: Model, posterior: Posterior, table: Reals, matched: Indices) -> bool:
    """Return whether each source was heard, has a well-measured power, and is surely no jammer.

    An arrival that is measurably off the presumed direction is either the source with a look error,
    or a jammer that hides it. The data cannot tell which, so it passes only if no jammer was heard.
    Nor can they tell which of two arrivals in the source's beam is the source.
    """
    if (matched < 0).any() or (energy(posterior.root[matched].T) > _POWER_KNOWN_TO**2).any():
        return False
    if len(matched) == len(model.powers):
        return True
    variances = energy(posterior.root[posterior.directions].T).reshape(model.directions.T.shape)
    # The likeness that each arrival loses, on average, to the error in its direction.
    blur = (variances * model.manifold.slopes(model.directions).var(1)).sum(0)
    on_target = 1 - table[np.arange(len(table)), matched] < _ON_TARGET**2 * blur[matched]
    return bool(on_target.all() and np.delete(table, matched, axis=1).max() < SAME_BEAM)
