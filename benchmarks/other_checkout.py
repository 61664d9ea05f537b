"""The methods of another checkout, run in a process of their own and timed there."""

import os
import pickle
import subprocess
import sys
import time
from pathlib import Path

FIELDS = "rxx", "rs", "n_select", "fixed", "positions", "steering", "factor", "estimated"


def timed(function, problem, least=0.01):
    """Return the function's answer and its CPU time, repeating a quick one for `least` seconds."""
    started, calls = time.process_time(), 0
    while (taken := time.process_time() - started) < least or not calls:
        answer, calls = function(problem), calls + 1
    return answer, taken / calls


class Checkout:
    """A process that runs the methods of the checkout in `folder`, or by default of this one."""

    def __init__(self, folder=None):
        folder = folder or Path(__file__).resolve().parents[1]
        self.process = subprocess.Popen(
            [sys.executable, __file__],
            env=os.environ | {"PYTHONPATH": str(folder / "pipeline")},
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
        )

    def run(self, method, problem):
        """Return the selection of a method at its default settings, and its CPU time."""
        pickle.dump((method, {key: getattr(problem, key) for key in FIELDS}), self.process.stdin)
        self.process.stdin.flush()
        return pickle.load(self.process.stdout)

    def close(self):
        self.process.communicate()


def serve():
    """Answer the pickled requests of `Checkout.run` on standard input, until that closes."""
    from sparsebeam.jit import compile_kernels
    from sparsebeam.methods.catalogue import built_ins
    from sparsebeam.methods.contract import Problem

    loaded = set()
    while sys.stdin.buffer.peek(1):
        name, fields = pickle.load(sys.stdin.buffer)
        method = built_ins()[name].function
        if name not in loaded:
            compile_kernels(method.__module__)
            loaded.add(name)
        design, seconds = timed(method, Problem(**fields))
        pickle.dump((sorted(design.selection), seconds), sys.stdout.buffer)
        sys.stdout.flush()


if __name__ == "__main__":
    serve()
