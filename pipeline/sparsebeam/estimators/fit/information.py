"""The score, which is the gradient of the log-likelihood, and Fisher's information.

With E the model's residual and Ṙ_i the whitened derivative of its covariance by parameter i, they
are T·tr(E·Ṙ_i) and T·tr(Ṙ_i·Ṙ_j). Most derivatives have the form x·yᴴ + y·xᴴ, which makes those
traces products of inner products.

The parameters come in this order: the powers, each coordinate of the directions, the errors, and
the common noise power. Derivatives by a power are by its relative change, δp/p.
"""

import numpy as np

from sparsebeam.estimators.fit.model import Model
from sparsebeam.model.signals import hermitian
from sparsebeam.numpy_types import Complexes, Reals


def score_and_information(model: Model) -> tuple[Reals, Reals]:
    """Return the score (n,) and Fisher's information (n, n) for the model's n parameters."""
    x, y = _derivatives_of_rank_two(model)
    # The residual goes last among the derivatives, since its traces with them are the score.
    full = np.concatenate([_full_derivatives(model), model.residual[None]])
    y_h, count = hermitian(y), x.shape[1]
    traces = np.empty((count + len(full),) * 2)
    mixed = y_h @ x
    traces[:count, :count] = 2 * (mixed * mixed.T + (y_h @ y) * (x.T @ x.conj())).real
    traces[count:, :count] = 2 * np.vecdot(y.T, (full @ x).mT).real
    traces[:count, count:] = traces[count:, :count].T
    flat = full.reshape(len(full), -1).view(float)
    traces[count:, count:] = flat @ flat.T
    if len(model.owners) > len(model.powers):  # a spread source's columns move together
        leads = np.tile(np.diff(model.owners, prepend=-1) > 0, 1 + model.manifold.dimensions)
        starts = np.append(np.flatnonzero(leads), np.arange(len(leads), len(traces)))
        traces = np.add.reduceat(np.add.reduceat(traces, starts), starts, axis=1)
    traces *= model.sample.snapshots
    return traces[-1, :-1], traces[:-1, :-1]


def direction_derivatives(model: Model) -> Complexes:
    """Return the derivatives (D, N, J) of the model's factor by each coordinate of direction."""
    slopes = model.manifold.slopes(model.directions[model.owners])
    return model.response @ (1j * slopes * model.incident)


def _derivatives_of_rank_two(model: Model) -> tuple[Complexes, Complexes]:
    """Return x and y, with a column for each whitened derivative of the form x·yᴴ + y·xᴴ.

    These are the derivatives by the powers, the directions, the gains and each sensor's own noise.
    """
    sensors, whitener = model.manifold.sensors, model.whitener
    factor = model.factor[sensors]
    whitened = whitener @ factor
    x = [whitened / 2, *(whitener @ direction_derivatives(model)[:, sensors])]
    y = [whitened] * len(x)
    if "gains" in model.errors:
        x += [whitener, 1j * whitener]
        y += [whitened @ hermitian(factor)] * 2
    if "noises" in model.errors:
        x.append(whitener)
        y.append(whitener * model.noises[sensors] / 2)
    return np.concatenate(x, axis=1), np.concatenate(y, axis=1)


def _full_derivatives(model: Model) -> Complexes:
    """Return the whitened derivatives (count, M, M) by the coupling and the common noise power."""
    sensors, whitener = model.manifold.sensors, model.whitener
    noise = ((whitener * model.noises[sensors]) @ hermitian(whitener))[None]
    if "coupling" not in model.errors:
        return noise
    leaked = (model.manifold.neighbours @ model.incident)[:, sensors]
    half = (whitener * model.gains[sensors]) @ leaked @ hermitian(whitener @ model.factor[sensors])
    return np.concatenate([half + hermitian(half), 1j * (half - hermitian(half)), noise])
