"""What a user should know before a sweep starts, though it is no reason to refuse it."""

from collections.abc import Iterator, Sequence

import numpy as np

from sparsebeam.methods.catalogue import built_ins
from sparsebeam.plugins.method_spec import MethodSpec
from sparsebeam.scenes.trials import Trials


def caveats(first: Trials, methods: Sequence[MethodSpec]) -> Iterator[str]:
    """Going by one trial."""
    yield from filter(None, (method.prefix.caveat for method in methods))
    values = np.linalg.eigvalsh(first.scenes.rn[0])
    if first.setup.scenario.use and (values[0] > 10 or np.median(values) < 0.1):
        yield (
            f"The scene's noise floor is about {values[0]:.2g}. Methods' parameters and loading "
            "are meant for a noise power near 1, so scale the scene to that."
        )
    condition = np.linalg.cond(first.scenes.rxx[0])
    if strained := [method.label for method in methods if condition > _reliable_to(method)]:
        yield (
            f"The covariance has a condition number of {condition:.0e}, where rounding error can "
            f"cost {', '.join(strained)} decibels on some trials. The optimum and the scores hold."
        )


def _reliable_to(method: MethodSpec) -> float:
    if method.plugin or method.parameters.get("backend") == "cvxpy":
        return np.inf
    return built_ins()[method.use].reliable_to
