"""What designs from a fitted scene lose to the true optimum, and how long a fit takes.

Usage: python benchmarks/fit.py [TRIALS [SEED]]

Fig. 8's scenario: 16 of 24 sensors, a source of 10 dB at 50°, 70° and 90° in turn, and 12 jammers
of 10 to 15 dB. Each loss is in dB, as selection / weights.
"""

import sys
import time
from dataclasses import dataclass

from common import table

# isort: split
import numpy as np

from sparsebeam.estimators.fit import fit_scene
from sparsebeam.methods.contract import Problem
from sparsebeam.methods.exact.search import exact
from sparsebeam.model.geometry import steering
from sparsebeam.model.signals import from_db, hermitian, to_db
from sparsebeam.model.sinr import optimum_weights, selection_sinr, weights_sinr

SLOTS, SELECT, JAMMERS, DOAS = 24, 16, 12, (50, 70, 90)
POSITIONS = np.arange(float(SLOTS))


@dataclass(frozen=True)
class Conditions:
    snapshots: int
    gain_db: float = 0
    phase: float = 0
    look_error: float = 0
    coupling: float = 0
    prefix: tuple[int, ...] = ()


CASES = {
    "100 snapshots, no errors": Conditions(100),
    "1,000; 0.5 dB, 5°": Conditions(1000, gain_db=0.5, phase=5),
    "1,000; 1 dB, 10°, look 1° off": Conditions(1000, gain_db=1, phase=10, look_error=1),
    "1,000; 0.5 dB, 5°, coupling 0.1": Conditions(1000, gain_db=0.5, phase=5, coupling=0.1),
    "1,000, from Hybrid 1's 8 sensors": Conditions(1000, prefix=(0, 1, 4, 10, 16, 18, 21, 23)),
}


def fitted(covariance, sensors, presumed, snapshots):
    return fit_scene(
        covariance,
        sensors=sensors,
        positions=POSITIONS,
        in_plane=False,
        factor=presumed,
        steering=presumed,
        snapshots=snapshots,
    )


def array_response(conditions, rng):
    """G = diag(g)·C, with coupling C to the three nearest slots on each side."""
    gains = from_db(conditions.gain_db * rng.standard_normal(SLOTS) / 2)
    phases = np.radians(conditions.phase) * rng.standard_normal(SLOTS)
    coupling = np.eye(SLOTS, dtype=complex)
    for k in (1, 2, 3):
        strength = conditions.coupling * np.exp(1j * (np.pi / 3 - (k - 1) * np.pi / 8)) / k
        coupling += strength * (np.eye(SLOTS, k=k) + np.eye(SLOTS, k=-k))
    return (gains * np.exp(1j * phases))[:, None] * coupling


def draw(conditions, doa, rng):
    """The true Rn and factor, and the sample covariance."""
    response = array_response(conditions, rng)
    amplitudes = np.sqrt(from_db(rng.uniform(10, 15, JAMMERS)))
    jammers = response @ steering(POSITIONS, rng.uniform(20, 160, JAMMERS)).T * amplitudes
    factor = response @ steering(POSITIONS, [doa]).T * np.sqrt(from_db(10))
    rn = jammers @ hermitian(jammers) + np.eye(SLOTS)
    white = rng.standard_normal((SLOTS, 2 * conditions.snapshots)).view(complex) / np.sqrt(2)
    data = np.linalg.cholesky(rn + factor @ hermitian(factor)) @ white
    return rn, factor, data @ hermitian(data) / conditions.snapshots


def best_design(rn, factor, *, select=SELECT, fixed=(), positions=POSITIONS):
    """The selection that `exact` makes for a scene, and its weights."""
    rs = factor @ hermitian(factor)
    problem = Problem(
        rxx=rn + rs,
        rs=rs,
        n_select=select,
        fixed=np.array(fixed, np.int64),
        positions=positions,
        steering=factor,
        factor=factor,
        estimated=True,
    )
    chosen = np.array(exact(problem).selection)
    return chosen, optimum_weights(problem.rxx, factor, chosen)


def trial(conditions, doa, rng):
    """The SINR of the optimum, the selection and the weights; the time of a fit and an `eigh`."""
    rn, factor, covariance = draw(conditions, doa, rng)
    sensors = np.array(conditions.prefix or range(SLOTS))
    presumed = steering(POSITIONS, [doa + conditions.look_error]).T
    started = time.process_time()
    fit = fitted(covariance[np.ix_(sensors, sensors)], sensors, presumed, conditions.snapshots)
    between = time.process_time()
    np.linalg.eigh(covariance)
    seconds = between - started, time.process_time() - between
    optimum, _ = best_design(rn, factor, fixed=conditions.prefix)
    chosen, weights = best_design(fit.rn, fit.factor, fixed=conditions.prefix)
    selections = selection_sinr(rn, factor, np.stack([optimum, chosen]))
    return *selections, weights_sinr(rn, factor, weights), *seconds


def main(trials=300, seed=0):
    row = table("case", "linear mean", "mean of dB", "ms, mean", "ms, median", "mean, in `eigh`s")
    for index, (name, conditions) in enumerate(CASES.items()):
        rng = np.random.default_rng((seed, index))
        trial(conditions, DOAS[0], rng)  # loads SciPy and the kernels
        results = np.array([trial(conditions, DOAS[n % len(DOAS)], rng) for n in range(trials)])
        sinr, (fits, eighs) = results[:, :3], 1e3 * results[:, 3:].T
        means = to_db(sinr.mean(0)), to_db(sinr).mean(0)
        losses = (f"{best - chosen:.2f} / {best - weights:.2f}" for best, chosen, weights in means)
        times = f"{fits.mean():.1f}", f"{np.median(fits):.1f}", f"{fits.mean() / eighs.mean():.0f}"
        row(name, *losses, *times)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
