"""Metrics, and a method that reports numbers of its own."""

import os
from pathlib import Path

import numpy as np

import sparsebeam


def span(scene, problem, design, scale=1):
    return scale * (max(design.selection) - min(design.selection))


def reached_db(scene, problem, design):
    signal = np.linalg.norm(design.weights.conj() @ scene.factor) ** 2
    return 10 * np.log10(signal / np.vdot(design.weights, scene.rn @ design.weights).real)


def faulty(scene, problem, design):
    """Each of trials 2 to 6 has a fault of its own."""
    faults = [lambda: 1 / 0, lambda: os._exit(3), lambda: sum(range(10**15)), list, lambda: np.nan]
    return faults[scene.trial - 2]() if 2 <= scene.trial <= 6 else scene.trial


def steered(problem, taper=0.0):
    """Delay-and-sum on the first slots, which takes a step more on each of five trials."""
    if calls := os.environ.get("STEERED_CALLS"):
        with Path(calls).open("a") as file:
            file.write("call\n")
    kept, steps = np.arange(problem.n_select), 1 + problem.seed[1] % 5
    objective = -np.arange(1.0, steps + 1) if steps > 1 else -1.0  # a number, as Octave would give
    return sparsebeam.Design(
        kept,
        weights=problem.steering[kept, 0] * (1 + taper * kept),
        metrics={"rounds": steps, "cost": objective},
    )
