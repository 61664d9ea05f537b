"""All that decides a trial: the seed, the scenario, and what methods are told of it."""

from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field, PlainValidator, StrictBool, TypeAdapter, ValidationError

from sparsebeam.errors import InputError
from sparsebeam.estimators.catalogue import EstimatorName
from sparsebeam.inputs.validation import Number, OneOrMore, Settings, Whole
from sparsebeam.scenes.scenario import Scenario, SweepScenario


def _parse_look_error(given: Any) -> float | list[float]:
    """Return one angle in degrees, or a range [low, high] whose ends differ."""
    degrees = Annotated[Number, Field(ge=-90, le=90)]
    one_or_two = TypeAdapter(Annotated[OneOrMore[degrees], Field(max_length=2)])
    try:
        ends = one_or_two.validate_python(given)
    except ValidationError:
        raise ValueError(f"give degrees from -90 to 90, or [low,high]; got {given!r:.60}") from None
    return sorted(ends) if len(set(ends)) > 1 else ends[0]


class EstimateSettings(Settings):
    """The keys of `estimate`: how the covariance and the sources that methods see are made."""

    estimator: EstimatorName = "sample"
    loading: Annotated[Number, Field(ge=0, le=1e10)] = 0.0
    """The diagonal loading, in units of the noise power."""
    taper: Annotated[Number, Field(ge=0, le=2)] = 0.0
    """The width, in cos θ, to which every null is broadened."""
    look_error: Annotated[Any, PlainValidator(_parse_look_error)] = 0.0
    """Degrees by which each source's presumed direction is off, or a range to draw them from."""
    signal_free: StrictBool = False
    """Whether the data hold only the jammers and the noise, and not the sources."""

    @property
    def alters(self) -> bool:
        """Whether these keys change even an exact covariance, or the presumed sources."""
        return bool(self.loading or self.taper or self.look_error or self.signal_free)

    def phrases(self) -> dict[str, str]:
        """Return a few words for each key but the estimator, or "" for a key that is off."""
        error = " to ".join(f"{end:g}°" for end in np.ravel(self.look_error))
        words = {
            "loading": f"loading {self.loading:g}",
            "taper": f"taper {self.taper:g}",
            "look_error": f"look error {error}",
            "signal_free": "source-free data",
        }
        return {name: text if getattr(self, name) else "" for name, text in words.items()}


def require_look_error_applies(estimate: EstimateSettings, scenario: Scenario) -> None:
    """Raise InputError if a look error is set together with a scene function, which ignores it."""
    if scenario.use and estimate.look_error:
        raise InputError(
            "estimate.look_error does not reach your own scene. Return the signature that "
            "methods are told as Scene(presumed=…)"
        )


class Setup(Settings):
    """The settings that decide the trials. Runs with the same setup pose the same problems."""

    seed: Annotated[Whole, Field(ge=0)]
    draws: Literal["evaluation", "training"] = "evaluation"
    scenario: Scenario
    snapshots: Annotated[Whole, Field(ge=1, le=10**15)] | None = None
    estimate: EstimateSettings = Field(default_factory=EstimateSettings)

    @property
    def inexact(self) -> bool:
        """Whether methods are given anything but the true covariances."""
        return bool(self.snapshots or self.estimate.alters or self.scenario.errors)


class SweepSetup(Setup):
    scenario: SweepScenario
