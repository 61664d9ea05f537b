"""What a user should know before a sweep starts, though it is no reason to refuse it."""

from collections.abc import Iterator, Sequence

import numpy as np

from sparsebeam.plugins.method_spec import MethodSpec
from sparsebeam.scenes.trials import Trials


def caveats(first: Trials, methods: Sequence[MethodSpec]) -> Iterator[str]:
    """The warnings that one trial, and the methods' prefixes, give cause for."""
    yield from filter(None, (method.prefix.caveat for method in methods))
    values = np.linalg.eigvalsh(first.scenes.rn[0])
    if first.setup.scenario.use and (values[0] > 10 or np.median(values) < 0.1):
        yield (
            f"The scene's noise floor is about {values[0]:.2g}. Methods' parameters and loading "
            "are meant for a noise power near 1, so scale the scene to that."
        )
