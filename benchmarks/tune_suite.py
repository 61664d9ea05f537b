"""Choose the settings of the suite's rivals on training draws, and print them for conf/suite.yaml.

A rival keeps its usual settings unless others gain 0.05 dB. On the paper's two experiments, and
where our own re-weighting is used, the relaxations keep theirs in any case.
"""

from common import run_as_command  # isort: skip

import itertools

import numpy as np
import yaml

from sparsebeam.config.composition import compose_points
from sparsebeam.config.schema import SweepConfig
from sparsebeam.model.sinr import selection_sinr
from sparsebeam.plugins.method_settings import resolve_method
from sparsebeam.scenes.trials import Trials
from sparsebeam.source_files import shipped_folder

TRIALS, WORTHWHILE_DB = 60, 0.05
RELAXATION_GRID = {
    "mu_range": [[0.01, high] for high in (0.3, 3, 30, 300, 3000)],
    "epsilon": [0.002, 0.01, 0.05, 0.25],
}
LOADING_GRID = {"estimate": [{"loading": loading} for loading in (0, 1, 10, 100, 1000)]}
WITH_EXACT_DATA = ("strong_jammers", "thin", "large", "hole_free", "switched")
WITH_ESTIMATED_DATA = ("few_snapshots", "miscalibrated")
IGNORE_THE_DATA = ("slp", "slp_randomized", "random")


def mean_sinr_db(experiment, method, parameters):
    """Return a method's linear mean SINR at each DOA, in dB and averaged over the DOAs."""
    config, batches = experiment
    spec = resolve_method({"use": method, **parameters}, config.method, config.scenario)
    function, means = spec.load(), []
    for trials in batches:
        problems = trials.problems(spec.view)
        chosen = np.array([problems.checked(function(each)).selection for each in problems])
        means.append(selection_sinr(trials.scenes.rn, trials.scenes.factor, chosen).mean())
    return 10 * np.log10(means).mean()


def best_settings(experiment, method, grid):
    """Return the best parameters on the grid, or None if they gain too little on the usual."""
    usual = mean_sinr_db(experiment, method, {})
    every = [dict(zip(grid, values, strict=True)) for values in itertools.product(*grid.values())]
    gains = [mean_sinr_db(experiment, method, each) - usual for each in every]
    return every[np.argmax(gains)] if max(gains) >= WORTHWHILE_DB else None


def main():
    suite = yaml.safe_load((shipped_folder("conf") / "suite.yaml").read_text())
    for name in (*WITH_EXACT_DATA, *WITH_ESTIMATED_DATA):
        (point,) = compose_points([f"experiment={name}", "draws=training"])
        config = SweepConfig.parse(point.config)
        doas = suite["settings"]["doas"]
        experiment = config, [Trials(config.setup(), float(doa), range(TRIALS)) for doa in doas]
        print(f"{name}:")
        for method in suite["rivals"]:
            grid = RELAXATION_GRID if "nfsdr" in method else {}
            if name in WITH_ESTIMATED_DATA and method not in IGNORE_THE_DATA:
                grid = grid | LOADING_GRID
            if grid and (best := best_settings(experiment, method, grid)):
                text = yaml.safe_dump(best, default_flow_style=True, width=200).strip()
                print(f"  method.{method}: {text}", flush=True)


if __name__ == "__main__":
    run_as_command(main)
