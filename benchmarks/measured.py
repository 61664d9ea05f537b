"""The estimator `auto` on two real recordings, which `folder` must hold.

radar/range_cube.npy (chirp, antenna, range bin) is `doppler_example_1.npy` of
PreSenseRadar/OpenRadar (Apache-2.0), after a Hann window and the range FFT. Designs of 5 sensors
in 8 are made on chirps 0-63 and scored on chirps 64-127. Other bins serve as jammers. The rivals
take the first five antennas, and MVDR is loaded by a tenth of their mean power.

lofar/rxx.npy is from lofar-astron/lofarimaging (Apache-2.0): station RS509 on
2017-06-21 at 07:26:34 UTC and 68.36 MHz. positions_m.csv is from lofarantpos (Apache-2.0).
"""

import itertools

from common import existing_folder, run_as_command, table

# isort: split
import numpy as np

import sparsebeam
from sparsebeam.model.geometry import steering
from sparsebeam.model.signals import to_db
from sparsebeam.model.sinr import selection_sinr, weights_sinr

LINE, SELECT, CHIRPS = np.arange(8.0), 5, 64
SELECTIONS = np.array(list(itertools.combinations(range(len(LINE)), SELECT)))
BINS = range(5, 120)  # the others hold the transmitter's leakage and the filter's edge
WAVELENGTH = 4.38554
SKY = {"Cas A": (68.9, 150.0), "Cyg A": (32.6, 154.0), "the Sun": (35.2, 352.4)}


def covariance_of(chirps):
    return chirps.T @ chirps.conj() / len(chirps)


class Reflector:
    """One range bin, with its DOA and qualities as the first half of the chirps shows them."""

    def __init__(self, cube, index):
        self.index, self.chirps = index, cube[:, :, index].astype(complex)
        values, vectors = np.linalg.eigh(covariance_of(self.chirps[:CHIRPS]))
        doas = np.arange(0, 180.1, 0.25)
        waves = steering(LINE, doas)
        scan = np.abs(waves.conj() @ vectors[:, -1]) ** 2 / len(LINE)
        self.doa = doas[scan.argmax()]
        self.alone = to_db(values[-1] / values[-2]) > 10
        self.loud = to_db(values[-1] / values[:4].mean()) > 15
        self.direct = scan.max() > 0.7  # most of its power is one plane wave


def radar_trial(source, jammers, rng):
    """Design for one source among these jammers, and return five SINRs in dB.

    They are the best possible, delay-and-sum's, loaded MVDR's, ours, and the one that we predicted
    (NaN if none).
    """
    own, *others = (
        each.chirps * np.exp(2j * np.pi * rng.random((len(each.chirps), 1)))
        for each in (source, *jammers)
    )
    values, vectors = np.linalg.eigh(covariance_of(own[CHIRPS:]))
    noise = values[:-1].mean()
    factor = vectors[:, -1:] * np.sqrt(values[-1] / noise - 1)
    rn = np.eye(len(LINE)) + sum(covariance_of(each[CHIRPS:]) for each in others) / noise + 0j
    scenario = {"array": {"slots": len(LINE)}, "select": SELECT, "sources": {"doa": source.doa}}
    chirps = (own + sum(others))[:CHIRPS]
    result = sparsebeam.design(scenario, snapshots=chirps.T)
    look, first = steering(LINE[:SELECT], source.doa), covariance_of(chirps[:, :SELECT])
    weights = np.zeros((3, len(LINE)), complex)
    weights[0, :SELECT], weights[2, result.selection] = look, result.weights
    loaded = first + 0.1 * first.diagonal().mean() * np.eye(SELECT)
    weights[1, :SELECT] = np.linalg.solve(loaded, look)
    best = selection_sinr(rn, factor, SELECTIONS).max()
    return *to_db([best, *weights_sinr(rn, factor, weights)]), result.estimated_sinr_db or np.nan


def radar(folder, pairings, rng):
    cube = np.load(folder / "range_cube.npy")
    bins = {index: Reflector(cube, index) for index in BINS}
    row = table(
        "source + jammers", "best possible", "delay-and-sum", "loaded MVDR", "auto", "predicted"
    )
    for source, *jammers in (107,), (107, 90), (107, 90, 93, 43), (26,):
        sinr = radar_trial(bins[source], [bins[index] for index in jammers], rng)
        row(" + ".join(map(str, (source, *jammers))), *(f"{each:.1f}" for each in sinr))

    lone = [each for each in bins.values() if each.alone]
    best, _, loaded, reached, predicted = np.array([radar_trial(each, [], rng) for each in lone]).T
    row = table(
        "lone reflectors",
        "mean loss",
        "worst loss",
        "predicted",
        "worst prediction",
        "lead on loaded MVDR",
    )
    losses = f"{np.mean(best - reached):.2f}", f"{np.max(best - reached):.2f}"
    row(
        len(lone),
        *losses,
        np.isfinite(predicted).sum(),
        f"{np.nanmax(abs(predicted - reached)):.2f}",
        f"{np.mean(reached - loaded):.2f}",
    )

    row = table("jammers", "pairings", "rival", "lead", "least", "under −3", "predicted")
    sources = [each for each in lone if each.direct]
    for count in (1, 2, 3):
        results = []
        for source in rng.choice(sources, pairings // 3):
            apart = [b for b in bins.values() if b.loud and abs(b.index - source.index) > 2]
            results.append(radar_trial(source, rng.choice(apart, count, replace=False), rng))
        _, plain, loaded, reached, predicted = np.array(results).T
        for rival, lead in {
            "delay-and-sum": reached - plain,
            "loaded MVDR": reached - loaded,
        }.items():
            leads = f"{lead.mean():.2f}", f"{lead.min():.1f}", (lead < -3).sum()
            row(count, len(lead), rival, *leads, np.isfinite(predicted).sum())


def lofar(folder):
    array = {"positions": folder / "positions_m.csv", "wavelength": WAVELENGTH}
    scenario = {"array": array, "select": 24, "sources": {"doa": SKY["Cas A"]}}
    result = sparsebeam.design(scenario, "swap", covariance=folder / "rxx.npy")
    print("\nLOFAR, left out:", *result.excluded)
    row = table("elevation", "azimuth", "dB over the noise", "nearest", "degrees from it")
    for direction, power_db in (arrival.values() for arrival in result.arrivals[:3]):
        apart, name = min((separation(direction, known), name) for name, known in SKY.items())
        row(*(f"{each:.1f}" for each in (*direction, power_db)), name, f"{apart:.1f}")


def separation(first, second):
    """Return the angle in degrees between two directions, each (elevation, azimuth)."""
    (a, b), (c, d) = np.radians(first), np.radians(second)
    return np.degrees(np.arccos(np.sin(a) * np.sin(c) + np.cos(a) * np.cos(c) * np.cos(b - d)))


def main(folder, pairings=600, seed=0):
    radar(folder / "radar", pairings, np.random.default_rng(seed))
    lofar(folder / "lofar")


if __name__ == "__main__":
    run_as_command(main, existing_folder, int, int)
