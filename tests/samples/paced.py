"""A random selection that takes its time, and can keep a list of the trials that it ran."""

import os
import time
from pathlib import Path


def select(problem, pause=0.0):
    if calls := os.environ.get("PACED_CALLS"):
        with Path(calls).open("a") as file:
            print(*problem.seed, file=file)
    if places := os.environ.get("PACED_PLACES"):
        with Path(places).open("a") as file:
            node, threads = os.environ.get("SLURMD_NODENAME"), os.environ["OMP_NUM_THREADS"]
            print(node, os.getppid(), threads, file=file)
    if not os.environ.get("PACED_HURRY"):
        time.sleep(pause)
    return problem.rng.choice(len(problem.rxx), problem.n_select, replace=False)
