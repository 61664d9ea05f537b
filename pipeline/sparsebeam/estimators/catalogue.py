"""The estimators, by name. To add one, write its module and give it a line in ESTIMATORS."""

from collections.abc import Callable
from typing import Annotated, NamedTuple

from pydantic import AfterValidator

from sparsebeam.errors import suggest
from sparsebeam.estimators.auto import auto
from sparsebeam.estimators.coarray import coarray
from sparsebeam.estimators.contract import Estimate, Observation
from sparsebeam.estimators.fit.estimator import fit
from sparsebeam.estimators.sample import sample


class Estimator(NamedTuple):
    """An estimator's function, and what a sweep needs to know about it."""

    function: Callable[[Observation], Estimate]
    revision: int
    """Raise this whenever its answers change. A store knows an estimator by name and revision."""
    prefix_only: bool = False
    """Whether a sweep gives it the data of the prefixed sensors alone."""
    fits: bool = False
    """Whether it shows methods a scene that is fitted to the data."""


ESTIMATORS = {
    "sample": Estimator(sample, revision=1),
    "coarray": Estimator(coarray, revision=1, prefix_only=True),
    "fit": Estimator(fit, revision=1, fits=True),
    "coarray_fit": Estimator(fit, revision=1, fits=True, prefix_only=True),
    "auto": Estimator(auto, revision=2, fits=True),
}


def _known(name: str) -> str:
    if name not in ESTIMATORS:
        raise ValueError(f"there is no estimator {name!r}. {suggest(name, ESTIMATORS)}")
    return name


EstimatorName = Annotated[str, AfterValidator(_known)]
