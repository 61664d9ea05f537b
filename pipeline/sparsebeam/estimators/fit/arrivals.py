"""Dropping, merging and adding arrivals, each according to its effect on the likelihood."""

from dataclasses import replace

import numpy as np

from sparsebeam.estimators.fit.manifold import energy
from sparsebeam.estimators.fit.model import Model
from sparsebeam.estimators.fit.sources import SAME_BEAM
from sparsebeam.model.signals import hermitian
from sparsebeam.numpy_types import Complexes, Reals

_ADDED_AT_ONCE = 4


def revise_arrivals(model: Model) -> Model:
    """Return the model with weak arrivals dropped, close ones merged and missing ones added.

    If there is nothing to change, the same object is returned.
    """
    return _add_missing(_merge_close(_drop_weak(model)))


def excess_power(model: Model, signatures: Complexes) -> tuple[Reals, Reals]:
    """Return q = aᴴR⁻¹a and the excess aᴴR⁻¹R̂R⁻¹a/q − 1, for each column a of `signatures`.

    The excess is the share by which the data R̂ hold more power along a than the model R does.
    """
    whitened = model.whitener @ signatures
    q = np.maximum(energy(whitened), np.finfo(float).tiny)
    return q, (whitened.conj() * (model.residual @ whitened)).real.sum(0) / q


def _detection_threshold(model: Model) -> float:
    """Return the log-likelihood that a new arrival must add, which noise seldom does in any beam.

    To stay, an arrival need add only half as much, so that none is added and dropped for ever.
    """
    return float(model.manifold.dimensions * np.log(2 / model.manifold.beamwidth) + 5)


def _removal_losses(model: Model, columns: Complexes) -> Reals:
    """Return the log-likelihood lost by taking b·bᴴ out of R, for each column b of (N, count)."""
    q, excess = excess_power(model, columns[model.manifold.sensors])
    q = np.minimum(q, 1 - 1e-12)
    return model.sample.snapshots * (np.log1p(-q) + q * (1 + excess) / (1 - q))


def _drop_weak(model: Model) -> Model:
    while len(model.powers):
        losses = np.bincount(model.owners, _removal_losses(model, model.factor))
        if losses.min() > _detection_threshold(model) / 2:
            break
        model = model.with_only(np.arange(len(losses)) != losses.argmin())
    return model


def _merge_close(model: Model) -> Model:
    """Merge the pairs of arrivals in one beam that the data do not resolve.

    Two arrivals are their weighted mean plus their difference. They are merged if removing the
    difference loses little likelihood.
    """
    while len(model.powers) > 1:
        single = np.flatnonzero(np.bincount(model.owners) == 1)
        columns = model.factor[:, np.searchsorted(model.owners, single)]
        units = columns / np.sqrt(energy(columns))
        cosines = hermitian(units) @ units
        i, j = np.triu(np.abs(cosines) ** 2 > SAME_BEAM, 1).nonzero()
        if not len(i):
            break
        shared = 1 / (1 / energy(columns)[i] + 1 / energy(columns)[j])
        differences = units[:, i] * np.sign(cosines[i, j]) - units[:, j]
        losses = _removal_losses(model, differences * np.sqrt(shared))
        if losses.min() > _detection_threshold(model) / 2:
            break
        model = _merge_pair(model, single[i[losses.argmin()]], single[j[losses.argmin()]])
    return model


def _merge_pair(model: Model, first: int, second: int) -> Model:
    """Replace two arrivals with one that has their total power and their mean direction."""
    powers, directions = model.powers.copy(), model.directions.copy()
    powers[first] += powers[second]
    apart = directions[second] - directions[first]
    if np.abs(apart).max() < model.manifold.beamwidth:
        directions[first] += apart * powers[second] / powers[first]
    elif 2 * powers[second] > powers[first]:  # an alias, whose direction will do as well
        directions[first] = directions[second]
    joined = replace(model, powers=powers, directions=directions)
    return joined.with_only(np.arange(len(powers)) != second)


def _add_missing(model: Model) -> Model:
    """Add arrivals where the data hold more power than the model.

    The best power for one is excess/q, which gains T·(excess − log(1 + excess)). The threshold
    rises with the misfit that would remain, since false arrivals can mimic any fault of the model.
    """
    manifold, sensors = model.manifold, model.manifold.sensors
    waves = model.response[sensors][:, sensors] @ manifold.grid_waves
    for _ in range(_ADDED_AT_ONCE):
        if len(model.powers) >= len(sensors) ** 2 / (2 + manifold.dimensions):
            break
        q, excess = excess_power(model, waves)
        best = manifold.visible[excess[manifold.visible].argmax()]
        gain = model.sample.snapshots * (excess[best] - np.log1p(max(excess[best], 0)))
        if gain < _detection_threshold(model):
            break
        trial = model.with_more(manifold.grid[[best]], excess[[best]] / q[best])
        if gain < _detection_threshold(model) * trial.misfit:
            break
        model = trial
    return model
