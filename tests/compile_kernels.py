"""Compile every method's kernels before the tests, so that no two test processes compile one."""

import sparsebeam
from sparsebeam.jit import compile_kernels
from sparsebeam.methods.catalogue import built_ins

if __name__ == "__main__":
    for method in reversed(built_ins().values()):
        compile_kernels(method.function.__module__)
    next(sparsebeam.trials(experiment="switched")).design("exact")  # those compiled on demand
