"""Using an exact covariance as it is, which works however many jammers it holds.

Whatever power p the sources are given, Rn = R − p·F·Fᴴ has the same optimum array and weights. The
true p is the largest that leaves R − noise·I − p·F·Fᴴ positive semidefinite, provided that the
arrivals are fewer than the sensors. With more, neither p nor the noise can be known.
"""

import math
from dataclasses import replace

import numpy as np

from sparsebeam.estimators.fit.manifold import Manifold, at_unit_power
from sparsebeam.estimators.fit.result import Fit, positive_definite
from sparsebeam.estimators.fit.sample import ROUNDING, Sample
from sparsebeam.model.signals import hermitian
from sparsebeam.model.sinr import selection_sinr
from sparsebeam.numpy_types import Complexes, Reals

# Shares by which the noise is set below the least eigenvalue. The best depends on the rounding.
_MARGINS = np.array([1e-8, 1e-6, 1e-4, 1e-2])
_EQUAL = 1e-6  # sampling leaves no two quantities this close, in units of the least eigenvalue


def seems_exact(sample: Sample, manifold: Manifold) -> bool:
    """Return whether the covariance shows equalities that sampling would have broken.

    Either its two least eigenvalues are equal, or its entries at equal lags are. So an exact
    covariance with unequal noise is not recognised.
    """
    if not sample.values[-1] or len(sample.values) < 2:
        return False
    flat = sample.values[-2] - sample.values[-1] < _tolerance(sample)
    return bool(flat) or _ideal_covariance(sample, manifold) is not None


def use_exact_covariance(
    fit: Fit, sample: Sample, manifold: Manifold, *, factor: Complexes, steering: Complexes
) -> Fit:
    """Return the fit with Rn taken from the exact covariance itself.

    The fit is returned unchanged if the covariance is singular, cannot be extended to all N slots,
    or does not hold the sources as they are presumed by `factor` and `steering`.
    """
    covariance = _ideal_covariance(sample, manifold)
    ideal = covariance is not None
    if covariance is None:
        covariance = sample.covariance
    if len(covariance) < len(factor) or not sample.values[-1]:
        return fit
    values, vectors = np.linalg.eigh(covariance)
    if values[0] <= 0:
        return fit
    factor = factor / np.abs(factor).max()
    parts = hermitian(vectors) @ factor
    powers = _largest_powers(parts, values - values[0] * (1 - _MARGINS[:, None]))
    sinrs = powers / np.maximum(_largest_powers(parts, values[None]) - powers, ROUNDING * powers)
    # SINR = p/(p_max − p), where p_max is the most that R itself can hold. If it is the same at two
    # margins, then it is the true one.
    changes = np.abs(np.diff(np.log(sinrs)))
    known = bool(changes.min() < 0.02)
    growth = powers[-1] / powers[-2]
    if not known and _fit_is_better(fit, sample, growth=growth, sinr=sinrs[-1], ideal=ideal):
        return fit
    power = powers[changes.argmin()] if known else _largest_powers(parts, values[None])[0] / 2
    factor, noise = factor * np.sqrt(power / values[0]), values[0] * sample.scale
    return replace(
        fit,
        rn=positive_definite(covariance / values[0] - factor @ hermitian(factor)),
        factor=factor,
        steering=at_unit_power(steering),
        noise_power=float(noise),
        arrivals=tuple(a._replace(power=a.power * fit.noise_power / noise) for a in fit.arrivals),
        heard=(True,) * len(fit.heard),
        snapshots=math.inf,
        predicts_sinr=known,
    )


def _largest_powers(parts: Complexes, spectra: Reals) -> Reals:
    """Return the largest p that leaves diag(s) − p·parts·partsᴴ semidefinite, for each spectrum s.

    `spectra` is (count, N), and `parts` is the sources' factor in the basis of the eigenvectors.
    """
    return 1 / np.linalg.eigvalsh(hermitian(parts) @ (parts / spectra[..., None]))[..., -1]


def _fit_is_better(fit: Fit, sample: Sample, *, growth: float, sinr: float, ideal: bool) -> bool:
    """Return whether the presumed signature seems wrong, so the exact Rn would null the source.

    `growth` is the ratio of the sources' powers at the two widest margins, and `sinr` is their SINR
    at the widest. `ideal` says that the covariance is that of an array with no errors.
    """
    if not sample.has_floor:  # with no noise subspace, any signature lies in the arrivals' span
        return not ideal and fit.misfit < 2
    # A signature that is not in the arrivals' span gets a power that grows with the margin, and
    # less SINR than the fit finds.
    fitted = selection_sinr(fit.rn, fit.factor, np.arange(len(fit.rn)))
    return not ideal or bool(growth > 5 and (sinr < fitted / 2 or not all(fit.heard)))


def _ideal_covariance(sample: Sample, manifold: Manifold) -> Complexes | None:
    """Return the covariance (N, N) of all the slots, or None if it is not that of an ideal array.

    Every lag must be measured, and entries at the same lag must be equal.
    """
    positions, tolerance = manifold.positions, _tolerance(sample)
    if np.ptp(sample.covariance.diagonal().real) > tolerance:
        return None
    size, measured = len(positions), np.ix_(manifold.sensors, manifold.sensors)
    lags = (positions[:, None] - positions).round(7).reshape(size**2, -1)
    baselines = np.unique(lags, axis=0, return_inverse=True)[1].reshape(size, size)
    values = np.full(baselines.max() + 1, np.nan, complex)
    if len(values) == size * (size - 1) + 1 and abs(sample.scale - 1) < _EQUAL:
        return None  # only the powers could be compared, and they were normalised
    values[baselines[measured]] = sample.covariance
    filled = values[baselines]
    if np.isnan(values).any() or np.abs(filled[measured] - sample.covariance).max() > tolerance:
        return None
    filled[measured] = sample.covariance
    return (filled + hermitian(filled)) / 2


def _tolerance(sample: Sample) -> float:
    return float(_EQUAL * sample.values[-1] + ROUNDING * sample.values[0])
