"""Each fault strikes on trial `on` alone, or on every trial if that is None."""

import ctypes
import os
import signal
import sys

import numpy as np

import sparsebeam


def _raise():
    raise ZeroDivisionError("a <b>fault</b>")


def _loop():
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    while True:
        pass


def _scribble(problem):
    for array in (problem.rxx, problem.rs, problem.positions, problem.steering, problem.factor):
        array[:] = np.nan
    problem.fixed[:] = 9
    np.linalg.inv = np.linalg.solve = None


def select(problem, fault, on=1):
    good = list(range(problem.n_select))
    if on is not None and problem.seed[1] != on:
        return good
    return {
        "exception": _raise,
        "exit": lambda: sys.exit(3),
        "hard_exit": lambda: os._exit(7),
        "killed": lambda: os.kill(os.getpid(), signal.SIGKILL),  # as for lack of memory
        "segfault": lambda: ctypes.string_at(0),
        "loop": _loop,
        "c_loop": lambda: sum(range(10**15)),  # holds the GIL, and never looks at signals
        "too_few": lambda: good[:-1],
        "repeated": lambda: [*good[:-1], good[0]],
        "out_of_range": lambda: [*good[:-1], 16],
        "negative": lambda: [*good[:-1], -1],
        "dropped_prefix": lambda: list(range(2, problem.n_select + 2)),
        "nan": lambda: [*good[:-1], np.nan],
        "nan_weights": lambda: sparsebeam.Design(good, weights=np.full(len(good), np.nan)),
        "nothing": lambda: None,
        "scribble": lambda: _scribble(problem) or good,
    }[fault]()


def in_turn(problem, faults):
    """The first fault strikes on trial 1, the next on trial 3, and so on."""
    turn = min(problem.seed[1] // 2, len(faults) - 1)
    return select(problem, faults[turn], on=2 * turn + 1)
