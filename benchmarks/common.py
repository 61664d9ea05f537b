"""What the benchmarks share. Import it first: it holds BLAS to one thread."""

import os

os.environ.update(OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1", MKL_NUM_THREADS="1")

import time

import numpy as np

from sparsebeam.methods.contract import checked
from sparsebeam.scenes.trials import Trials
from sparsebeam.sweep.composition import compose_points
from sparsebeam.sweep.plan import make_plan


class Case:
    """One method on the first trials of an experiment's own draws, taken across its DOAs."""

    def __init__(self, method, count, *overrides):
        plan = make_plan(compose_points([*overrides, f"methods=[{method}]"])[0])
        self.spec, doas = plan.methods[0], plan.config.doas
        places = [(doas[n % len(doas)], n // len(doas)) for n in range(count)]
        self.names = [f"{doa:g} {trial}" for doa, trial in places]
        self.trials = [Trials(plan.setup, doa, range(trial, trial + 1)) for doa, trial in places]
        self.problems = [trials.first_problem(self.spec) for trials in self.trials]

    def run(self):
        """Each problem's design, and its time in seconds. Kernels are loaded beforehand."""
        function, designs, seconds = self.spec.load(), [], []
        for problem in self.problems:
            started = time.perf_counter()
            answer = function(problem)
            seconds.append(time.perf_counter() - started)
            sizes = {"size": len(problem.rxx), "n_select": problem.n_select}
            designs.append(checked(answer, fixed=problem.fixed.tolist(), **sizes))
        return designs, np.array(seconds)

    def sinr_db(self, selections):
        pairs = zip(self.trials, selections, strict=False)
        return np.array([t.score_selections(np.arange(1), np.array([s]))[0] for t, s in pairs])

    def scores(self):
        return self.sinr_db(design.selection for design in self.run()[0])


def table(*headings):
    """Print a Markdown table's head, and return a function that prints a row."""

    def row(*cells):
        print("| " + " | ".join(map(str, cells)) + " |", flush=True)

    print()
    row(*headings)
    print("|" + "---|" * len(headings))
    return row
