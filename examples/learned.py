"""A small learned method, trained and scored on different draws. Usage: python learned.py [OUT]

It learns a codebook: a few arrays, of which one is nearly always good. To design, it tries each on
the data. The training run has `draws=training`, which no ordinary sweep makes, so the method cannot
have seen the trials that it is scored on.
"""

import sys
from pathlib import Path

import numpy as np

import sparsebeam

DOA = 60


def capon_gain(rxx, steering, chosen):
    """aᴴ·Rxx⁻¹·a on the chosen sensors, which ranks arrays as their SINR does."""
    a = steering[chosen]
    return (np.linalg.solve(rxx[..., chosen[:, None], chosen], a) @ a.conj()).real


class Codebook:
    def __init__(self, run, size):
        data = sparsebeam.load(run, covariances=True).sel(doa=DOA)
        steering = next(sparsebeam.trials(run=run)).problem.steering[:, 0]
        optima = np.unique(data.selection.sel(algorithm="exact"), axis=0)
        candidates = [np.flatnonzero(mask) for mask in optima]
        rxx = data.rxx.values
        gains = np.array([capon_gain(rxx, steering, chosen) for chosen in candidates])

        # Each new array is the one that adds most to the mean of the best gain so far.
        self.arrays, best = [], np.zeros(len(rxx))
        for _ in range(size):
            pick = np.maximum(gains, best).mean(axis=1).argmax()
            self.arrays.append(candidates[pick])
            best = np.maximum(best, gains[pick])

    def __call__(self, problem):
        steering = problem.steering[:, 0]
        return max(self.arrays, key=lambda chosen: capon_gain(problem.rxx, steering, chosen))


if __name__ == "__main__":
    out = Path(sys.argv[1] if len(sys.argv) > 1 else "runs/learned")
    sweep = {"experiment": "fig3", "doas": [DOA]}
    training = sparsebeam.run(
        **sweep, draws="training", trials=500, methods=["exact"], out=out / "training"
    )
    methods = ["exact", "nfsdr", {"codebook": Codebook(training, size=16)}]
    scored = sparsebeam.run(**sweep, trials=200, methods=methods, out=out / "evaluation")
    print(sparsebeam.summary(scored)[["sinr_db", "loss_db", "loss_ci_db", "seconds"]])
