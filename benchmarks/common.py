"""What the benchmarks share. Import it first: it holds BLAS to one thread."""

import os

os.environ.update(OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1", MKL_NUM_THREADS="1")

import argparse
import inspect
import time
from pathlib import Path

import numpy as np

from sparsebeam.config.composition import compose_points
from sparsebeam.methods.contract import Design
from sparsebeam.scenes.scoring import Answers, score
from sparsebeam.scenes.trials import Trials
from sparsebeam.sweep.plan import make_plan


class Case:
    """One method on the first trials of an experiment's own draws, taken across its DOAs."""

    def __init__(self, method, count, *overrides):
        plan = make_plan(compose_points([*overrides, f"methods=[{method}]"])[0])
        # With inexact data a plan has a reference method too.
        (self.spec,) = (spec for spec in plan.methods if spec.label == method)
        doas = plan.config.doas
        places = [(doas[n % len(doas)], n // len(doas)) for n in range(count)]
        self.names = [f"{doa:g} {trial}" for doa, trial in places]
        self.trials = [Trials(plan.setup, doa, range(trial, trial + 1)) for doa, trial in places]
        self.posed = [trials.problems(self.spec.view) for trials in self.trials]
        self.problems = [each[0] for each in self.posed]

    def run(self):
        """Return each problem's design, and its CPU time in seconds. Kernels are loaded first."""
        function, designs, seconds = self.spec.load(), [], []
        for problem, posed in zip(self.problems, self.posed, strict=True):
            started = time.process_time()
            answer = function(problem)
            seconds.append(time.process_time() - started)
            designs.append(posed.checked(answer))
        return designs, np.array(seconds)

    def sinr_db(self, selections):
        """Return the true SINR, in dB, of one selection for each problem."""
        scores = [
            score(trials.scenes, posed, Answers.to_first(posed, Design(selection))).sinr_db
            for trials, posed, selection in zip(self.trials, self.posed, selections, strict=False)
        ]
        return np.concatenate(scores)

    def scores(self):
        """Run the method, and return the true SINR of each design, in dB."""
        return self.sinr_db(design.selection for design in self.run()[0])


def table(*headings):
    """Print a Markdown table's head, and return a function that prints a row."""

    def row(*cells):
        print("| " + " | ".join(map(str, cells)) + " |", flush=True)

    print()
    row(*headings)
    print("|" + "---|" * len(headings))
    return row


def existing_folder(path):
    if not Path(path).is_dir():
        raise argparse.ArgumentTypeError(f"{path} is not a folder")
    return Path(path)


def run_as_command(main, *kinds):
    """Call `main` with the command line's arguments, each converted by its entry in `kinds`."""
    parser = argparse.ArgumentParser(
        description=inspect.getmodule(main).__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    for each, kind in zip(inspect.signature(main).parameters.values(), kinds, strict=True):
        optional = {"nargs": "?", "default": each.default, "help": "default: %(default)s"}
        parser.add_argument(
            each.name, type=kind, **({} if each.default is each.empty else optional)
        )
    main(**vars(parser.parse_args()))
