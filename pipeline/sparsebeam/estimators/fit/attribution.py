"""Deciding which unmixed arrival is the source, and making a scene that allows for the doubt.

A weak source beside a strong jammer can also be read as a strong source beside a weak jammer. Each
such *reading* is a peak of the posterior in unmixing.py, and its probability follows by Laplace's
method.
"""

from dataclasses import replace

import numpy as np

from sparsebeam.estimators.fit.manifold import Manifold, at_unit_power, energy, likeness
from sparsebeam.estimators.fit.result import Fit
from sparsebeam.estimators.fit.sources import PresumedSource
from sparsebeam.estimators.fit.unmixing import LEAST_ERROR, Unmixed, likeliest_look, log_density
from sparsebeam.numpy_types import Complexes, Reals

_DISTRUST = 0.05  # the chance that the priors mislead, and the strongest candidate is the source
_STEPS = 16


def weigh_readings(readings: list[Unmixed], manifold: Manifold, source: PresumedSource) -> Reals:
    """Return each reading's probability. Those that give the source one waveform count once."""
    evidence = np.array([each.log_mass + _log_prior(each, manifold, source) for each in readings])
    waveforms = np.hstack([each.mixing[:, :1] for each in readings])
    probabilities = np.exp(evidence - evidence.max()) / likeness(waveforms, waveforms).sum(0)
    probabilities *= (1 - _DISTRUST) / probabilities.sum()
    probabilities[np.argmax([energy(each.signatures)[0] for each in readings])] += _DISTRUST
    return probabilities


def hedged_scene(scenes: list[Fit], probabilities: Reals, presumed: Complexes) -> Fit:
    """Return one scene whose optimum weights have the least mean regret over these scenes.

    Each scene has a single source, f. The regret r is √(SINR of delay-and-sum on `presumed` (N,) /
    SINR of the weights), so cancelling the source costs far more than nulling a jammer gains. With
    q = probability·r for each scene, the mean regret is stationary where

        w ∝ (Σ q·Rn / wᴴRn·w)⁻¹ · Σ q·f / wᴴf

    This is iterated by half steps. The two sums are the new Rn and f, scaled to predict the mean
    SINR in dB.
    """
    rns, factors = np.array([s.rn for s in scenes]), np.hstack([s.factor for s in scenes])

    def responses(weights: Complexes) -> tuple[Complexes, Reals, Reals]:
        gains, outputs = weights.conj() @ factors, (rns @ weights @ weights.conj()).real
        return gains, outputs, np.abs(gains) ** 2 / outputs

    weights, plain = presumed, responses(presumed)[-1]
    for _ in range(_STEPS):
        gains, outputs, sinrs = responses(weights)
        shares = probabilities * np.sqrt(plain / sinrs)
        rn = np.average(rns, axis=0, weights=shares / outputs)
        factor = factors @ (shares / gains) / (shares / outputs).sum()
        optimum = np.linalg.solve(rn, factor)
        weights = (weights + optimum) / 2
    power = np.exp(probabilities @ np.log(responses(optimum)[-1])) / np.vdot(factor, optimum).real
    factor, likeliest = factor[:, None] * np.sqrt(power), scenes[probabilities.argmax()]
    return replace(likeliest, rn=rn, factor=factor, steering=at_unit_power(factor))


def _log_prior(reading: Unmixed, manifold: Manifold, source: PresumedSource) -> float:
    """Return the log of the prior density of a reading's signatures.

    The density of a signature b is |b|^(−2M) times that of its shape. A jammer may come from any
    direction, and at a likeness c to its anchor, the share of directions that suit it is
    proportional to ((1 − c)/c)^(D/2).
    """
    sensors, signatures = manifold.sensors, reading.signatures
    _, of_source = likeliest_look(manifold, source, signatures[:, :1])
    alike = likeness(reading.anchors[sensors], signatures).diagonal()[1:]
    shares = manifold.dimensions / 2 * np.log((1 - alike + LEAST_ERROR) / alike)
    of_jammers = log_density(alike, len(sensors)) + shares
    of_powers = -len(sensors) * np.log(energy(signatures))
    return float(of_source + of_jammers.sum() + of_powers.sum())
