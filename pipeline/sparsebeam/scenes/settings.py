"""All that decides a trial: the seed, the scenario, and what methods are told of it."""

from typing import Annotated, Literal

from pydantic import Field

from sparsebeam.estimators.catalogue import EstimatorName
from sparsebeam.inputs.validation import Number, Settings, Whole
from sparsebeam.scenes.scenario import Scenario, SweepScenario


class EstimateSettings(Settings):
    estimator: EstimatorName = "sample"
    loading: Annotated[Number, Field(ge=0, le=1e10)] = 0.0
    """In units of the noise power."""
    taper: Annotated[Number, Field(ge=0, le=2)] = 0.0
    """The width, in cos θ, to which every null is broadened."""
    look_error: Annotated[Number, Field(ge=-90, le=90)] = 0.0
    """Degrees by which the presumed direction of each source is off."""


class Setup(Settings):
    """Two runs with the same setup have the same draws."""

    seed: Annotated[Whole, Field(ge=0)]
    draws: Literal["evaluation", "training"] = "evaluation"
    scenario: Scenario
    snapshots: Annotated[Whole, Field(ge=1, le=10**15)] | None = None
    estimate: EstimateSettings = Field(default_factory=EstimateSettings)

    @property
    def inexact(self) -> bool:
        """Whether methods are given anything but the true covariances."""
        estimate = self.estimate
        altered = estimate.loading or estimate.taper or estimate.look_error
        return bool(self.snapshots or altered or self.scenario.errors)


class SweepSetup(Setup):
    scenario: SweepScenario
