"""The default of `design` against loaded MVDR, on made-up arrays that no model of ours describes.

Each row gives the standard deviation of the sensors' gains, which scale their noise too, and the
power of each arrival's diffuse multipath relative to it, both in dB. The source is of 10 dB and the
jammers, outside its beam, of 20 dB. The rival takes the first P sensors, and loads by a tenth of
their mean power.
"""

from common import run_as_command, table  # isort: skip

import numpy as np

import sparsebeam
from sparsebeam.model.geometry import steering
from sparsebeam.model.signals import to_db
from sparsebeam.model.sinr import weights_sinr

SNAPSHOTS = 500
# Slots, selected, jammers, gains in dB, multipath in dB.
ARRAYS = [
    (4, 3, 1, 2, -10),
    (8, 5, 2, 2, -10),
    (12, 6, 3, 2, -10),
    (6, 4, 2, 3, -20),
    (10, 6, 2, 1, -6),
]


def lead_db(rng, size, select, count, gain_db, multipath_db):
    """Draw one array with `count` jammers, and return our SINR less loaded MVDR's, in dB."""

    def gaussian(*shape):
        return rng.standard_normal((*shape, 2)).view(complex)[..., 0] / 2**0.5

    doa, angles = rng.uniform(60, 120), rng.uniform(20, 160, 200)
    outside = abs(np.cos(np.radians(angles)) - np.cos(np.radians(doa))) > 2 / size
    waves = steering(np.arange(size), [doa, *angles[outside][:count]]).T
    gains = 10 ** (rng.normal(0, gain_db, (size, 1)) / 20)
    waves = (waves + 10 ** (multipath_db / 20) * gaussian(*waves.shape)) * [10**0.5, *[10] * count]
    arrivals = gains * np.hstack([waves, np.eye(size)])
    x = arrivals @ gaussian(arrivals.shape[1], SNAPSHOTS)
    scenario = {"array": {"slots": size}, "select": select, "sources": {"doa": doa}}
    result, first = sparsebeam.design(scenario, snapshots=x), x[:select] @ x[:select].conj().T
    weights = np.zeros((2, size), complex)
    weights[0, result.selection] = result.weights
    loaded = first + 0.1 * first.diagonal().mean() * np.eye(select)
    weights[1, :select] = np.linalg.solve(loaded, steering(np.arange(select), doa))
    rn = arrivals[:, 1:] @ arrivals[:, 1:].conj().T
    return np.subtract(*to_db(weights_sinr(rn, arrivals[:, :1], weights)))


def main(cases=200, seed=2706):
    row = table(
        "Select; jammers", "Gains; multipath (dB)", "Mean lead", "Over 3 dB behind", "Worst"
    )
    for index, (size, select, count, *roughness) in enumerate(ARRAYS):
        rng = np.random.default_rng([seed, index])
        leads = np.array([lead_db(rng, size, select, count, *roughness) for _ in range(cases)])
        figures = f"{leads.mean():.1f}", f"{np.mean(leads < -3):.1%}", f"{leads.min():.1f}"
        row(f"{select} of {size}; {count}", "; ".join(map(str, roughness)), *figures)


if __name__ == "__main__":
    run_as_command(main, int, int)
