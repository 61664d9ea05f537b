"""What each built-in method and estimator answers on fixed problems.

`python tests/answers.py` records the answers of revisions that have none yet. It never changes
those of a revision that is already recorded.
"""

import functools
import json
from pathlib import Path

import numpy as np

import sparsebeam
from sparsebeam.estimators.catalogue import ESTIMATORS
from sparsebeam.methods.catalogue import built_ins

RECORD = Path(__file__).parent / "data" / "answers.json"
DRAWS = 4


def scenarios(seed):
    """Return one random scenario of each kind, by name."""
    rng = np.random.RandomState(seed)  # the one generator whose stream NumPy never changes

    def arrivals(count, key, low, high, planar=False):
        directions = rng.uniform([20, 0], [80, 360], (count, 2)) * (1 if planar else [2, 0])
        return [
            {"doa": direction[: 1 + planar].tolist(), key: rng.uniform(low, high)}
            for direction in directions
        ]

    def line(size, select, sources=1):
        return {
            "array": {"slots": size},
            "select": select,
            "sources": arrivals(sources, "snr_db", 0, 10),
            "jammers": arrivals(6, "inr_db", 10, 25),
        }

    spread = line(12, 6)
    spread["sources"][0]["spread"] = {"model": "gaussian", "width": 3}
    return {
        "line": line(16, 8),
        "hybrid": line(16, 8) | {"fixed": [0, 1, 15]},
        "three sources": line(12, 6, sources=3),
        "spread": spread,
        "planar": {
            "array": {"slots": [4, 3]},
            "select": 6,
            "sources": arrivals(1, "snr_db", 0, 10, planar=True),
            "jammers": arrivals(5, "inr_db", 10, 25, planar=True),
        },
    }


def snapshots(scenario, seed):
    """Return 200 snapshots of a scenario's seven arrivals in noise, on a line of 16."""
    rng = np.random.RandomState(seed)
    arrivals = [*scenario["sources"], *scenario["jammers"]]
    cosines = np.cos(np.radians([arrival["doa"][0] for arrival in arrivals]))
    waves = 4 * np.exp(1j * np.pi * np.outer(np.arange(16), cosines))
    signals, noise = (rng.standard_normal((rows, 400)).view(complex) for rows in (7, 16))
    return waves @ signals + noise


def answer(scenario, method, **options):
    """Return a design's selection and the norm of its weights as text, or else the word refused."""
    try:
        result = sparsebeam.design(scenario, method, **options)
    except sparsebeam.InputError:
        return "refused"
    return f"{' '.join(map(str, result.selection))}; {np.linalg.norm(result.weights):.3g}"


def method_answers(name):
    found = {}
    for seed in range(DRAWS):
        problems = scenarios(seed)
        for kind, scenario in problems.items():
            found[f"{kind} {seed}"] = answer(scenario, name)
        data = snapshots(problems["line"], seed)
        found[f"data {seed}"] = answer(problems["line"], name, snapshots=data, loading=1)
    if name == "exact":  # large enough for the convex bound, and out of budget
        large = scenarios(0)["line"] | {"array": {"slots": 28}, "select": 12}
        found["large"] = answer(large, name)
        found["budget"] = answer(scenarios(0)["line"], name, parameters={"max_nodes": 20})
    if name in ("nfsdr", "slp"):
        small = scenarios(0)["line"] | {"array": {"slots": 7}, "select": 4}
        found["cvxpy"] = answer(small, name, parameters={"backend": "cvxpy"})
    return found


def estimator_answers(name):
    found, prefix = {}, [0, 1, 2, 3, 7, 11, 15]
    for seed in range(DRAWS):
        scenario = scenarios(seed)["line"] | {"select": 10, "fixed": prefix}
        data = snapshots(scenario, seed)[prefix if "coarray" in name else slice(None)]
        options = {"estimator": name.removeprefix("coarray_")}
        options = options if ESTIMATORS[name].fits else {"loading": 0.5, "taper": 0.01}
        found[f"data {seed}"] = answer(scenario, "swap", snapshots=data, **options)
        if name in ("fit", "auto"):  # signatures that are no plane waves
            leaks = np.eye(16) + 0.3 * np.random.RandomState(seed).standard_normal((16, 16)) / 4
            found[f"multipath {seed}"] = answer(scenario, "swap", snapshots=leaks @ data, **options)
    return found


def declared():
    """Map each method and estimator, at its declared revision, to a function for its answers."""
    kinds = ("method", built_ins(), method_answers), ("estimator", ESTIMATORS, estimator_answers)
    return {
        f"{kind} {name}, revision {entry.revision}": functools.partial(compute, name)
        for kind, catalogue, compute in kinds
        for name, entry in catalogue.items()
    }


def recorded():
    return json.loads(RECORD.read_text())


if __name__ == "__main__":
    record = recorded()
    record |= {key: compute() for key, compute in declared().items() if key not in record}
    RECORD.write_text(json.dumps(record, indent=1) + "\n")
