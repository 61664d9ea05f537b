"""Ways to make a first model that is near enough for Fisher scoring to converge."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from sparsebeam.estimators.fit.esprit import esprit
from sparsebeam.estimators.fit.manifold import Manifold, energy
from sparsebeam.estimators.fit.model import Model, inverse_cholesky
from sparsebeam.estimators.fit.sample import Sample
from sparsebeam.estimators.fit.sources import SAME_BEAM, PresumedSource
from sparsebeam.model.signals import hermitian
from sparsebeam.numpy_types import Reals

_LARGEST_GRID_FIT = 2_000_000  # entries of the covariance times directions, in `from_grid`

Start = Callable[[Sample, Manifold, list[PresumedSource]], Model]


def starts(sample: Sample, manifold: Manifold) -> list[Start]:
    """Return the ways of starting that are worth trying on these data, the most promising first."""
    size = len(manifold.sensors)
    if sample.rank <= size / 3 or size**2 * len(manifold.visible) > _LARGEST_GRID_FIT:
        return [from_subspace]
    # A sparse prefix may hear more arrivals than it has sensors, and then has no subspace.
    if size < 0.75 * len(manifold.positions) and sample.rank > size / 2:
        return [from_grid, from_subspace]
    return [from_subspace, from_grid]


def from_subspace(sample: Sample, manifold: Manifold, sources: list[PresumedSource]) -> Model:
    """Find directions by ESPRIT where it applies, or else MUSIC, and powers by least squares."""
    directions, log_gains = esprit(sample, manifold) or (
        manifold.nearest(sample.subspace, sample.rank),
        np.zeros(len(manifold.sensors), complex),
    )
    model = _with_sources(sample, manifold, sources, directions, np.ones(len(directions)))
    model = replace(
        model.with_errors({"gains"}),
        powers=np.ones(len(model.powers)),
        errors={"gains": np.concatenate([log_gains.real, log_gains.imag])},
    )
    signatures = model.factor[manifold.sensors]
    size, columns = signatures.shape
    ridge = 1e-5 * size * np.eye(columns)
    separator = np.linalg.solve(hermitian(signatures) @ signatures + ridge, hermitian(signatures))
    powers = ((separator @ sample.covariance) * separator.conj()).real.sum(1)
    powers = np.maximum.reduceat(powers, np.flatnonzero(np.diff(model.owners, prepend=-1)))
    unexplained = size - np.vdot(signatures, sample.covariance @ hermitian(separator)).real
    noise = max(unexplained / max(size - columns, 1), sample.noise)
    return replace(model, powers=np.maximum(powers, sample.least_noise), noise=noise)


def from_grid(sample: Sample, manifold: Manifold, sources: list[PresumedSource]) -> Model:
    """Find arrivals by non-negative least squares on the grid. They may outnumber the sensors."""
    from scipy.optimize import nnls

    size = len(manifold.sensors)
    waves = manifold.grid_waves[:, manifold.visible]
    # Whitening makes the entries' errors independent, as far as the sample can be trusted.
    loading = sample.noise * size / sample.snapshots
    whitener = inverse_cholesky(sample.covariance.copy(), plus=np.full(size, loading))
    whitened = (whitener @ waves).T
    atoms = whitened[:, :, None] * whitened.conj()[:, None]
    ends = whitener @ np.stack([np.eye(size), sample.covariance]) @ hermitian(whitener)
    matrices = np.concatenate([atoms, ends])
    # Re + Im turns Hermitian matrices into real vectors with the same inner products.
    columns = (matrices.real + matrices.imag).reshape(len(matrices), -1)
    norms = np.linalg.norm(columns[:-1], axis=1)
    try:
        solved = nnls(columns[:-1].T / norms, columns[-1], maxiter=30 * len(norms))[0] / norms
    except RuntimeError:
        return from_subspace(sample, manifold, sources)
    # An arrival between points of the grid is shared among those next to it.
    spectrum = np.zeros(len(manifold.grid))
    spectrum[manifold.visible] = solved[:-1]
    points, powers = manifold.grid[spectrum > 0], spectrum[spectrum > 0]
    adjacent = np.abs(points[:, None] - points).max(-1) < 1.5 * manifold.step
    leaders = (adjacent * powers).argmax(1) if len(powers) else np.zeros(0, int)
    shares = (np.unique(leaders)[:, None] == leaders) * powers
    directions = shares @ points / shares.sum(1, keepdims=True)
    model = _with_sources(sample, manifold, sources, directions, shares.sum(1))
    return replace(model, noise=max(solved[-1], sample.least_noise))


def from_sources(sample: Sample, manifold: Manifold, sources: list[PresumedSource]) -> Model:
    """Return a model of faint sources and no jammers, with all the data's power taken for noise."""
    model = _with_sources(sample, manifold, sources, manifold.grid[:0], np.zeros(0))
    return replace(model, noise=1.0)


def _with_sources(
    sample: Sample,
    manifold: Manifold,
    sources: list[PresumedSource],
    directions: Reals,
    powers: Reals,
) -> Model:
    """Return a model of the presumed sources and of the peaks at `directions`.

    A point source replaces the peak most like it, if one is in its beam. A spread source replaces
    all the peaks within its spread. The remaining peaks become jammers.
    """
    waves = manifold.measured_waves(directions)
    free = np.ones(len(directions), bool)
    starts, strengths = [], []
    for source in sources:
        heard = energy(hermitian(source.factor[manifold.sensors]) @ waves) / len(waves) ** 2
        alike = free * heard
        taken = alike >= max(alike.max(initial=0), SAME_BEAM)
        if source.spread:
            taken = alike > 0.1 * alike.max(initial=0) + 0.01
        moves = taken.any() and not source.spread
        starts.append(directions[alike.argmax()] if moves else source.direction)
        strengths.append(powers[taken].sum() + sample.noise / len(waves))
        free &= ~taken
    model = Model(
        sample=sample,
        manifold=manifold,
        directions=np.array(starts),
        powers=np.array(strengths),
        patterns=np.hstack([source.pattern for source in sources]),
        owners=np.repeat(np.arange(len(sources)), [s.pattern.shape[1] for s in sources]),
        noise=sample.noise,
    )
    return model.with_more(directions[free], powers[free])
