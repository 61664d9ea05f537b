"""The keys of `sparsebeam run`. Their defaults are in conf/."""

from typing import Annotated, Any, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from sparsebeam.cluster.settings import ClusterSettings
from sparsebeam.inputs.validation import (
    Azimuth,
    Number,
    OneLine,
    OneOrMore,
    Settings,
    Whole,
    as_list,
)
from sparsebeam.methods.declaration import Backend
from sparsebeam.scenes.settings import SweepSetup, require_look_error_applies

TRUE_OPTIMUM = "exact_true"
"""The label of the search on the true covariances: the reference when methods see estimates."""
MOST_TRIALS = 10**7
MOST_TRIALS_IN_ALL = 10**8
MOST_DOAS = 4096


def _refuse_matlab_range(doas: Any) -> Any:
    if ":" in str(doas):
        raise ValueError(f"cannot read {doas}. For 40:10:140, write 'doas=range(40,141,10)'")
    return doas


def _distinct_doas(doas: list[float]) -> list[float]:
    if len(set(doas)) < len(doas):
        raise ValueError(f"a DOA is listed twice in {doas}. List each once")
    return [doa + 0.0 for doa in doas]  # -0.0 becomes 0.0, or it would have draws of its own


class SuitePart(Settings):
    """A sweep's place in the standard suite. `sparsebeam suite` fills this in."""

    version: int
    experiments: list[str]
    """The names of all the suite's experiments, in order."""
    trials: int
    """The suite's standard number of trials at each DOA of this experiment."""
    rivals: list[str]


class SweepConfig(SweepSetup):
    """The validated settings of one sweep. conf/config.yaml describes each key."""

    trials: Annotated[Whole, Field(ge=1, le=MOST_TRIALS)]
    first_trial: Annotated[Whole, Field(ge=0, le=MOST_TRIALS)]
    doas: Annotated[
        OneOrMore[Azimuth],
        Field(max_length=MOST_DOAS),
        BeforeValidator(_refuse_matlab_range),
        AfterValidator(_distinct_doas),
    ]
    methods: OneOrMore[str | dict[str, Any]]
    metrics: Annotated[list[str | dict[str, Any]], BeforeValidator(as_list), Field(max_length=64)]
    method: dict[str, dict[str, Any]]
    out: Annotated[
        OneLine, BeforeValidator(lambda v: str(v) if type(v) is int else v), Field(min_length=1)
    ]
    backend: Backend
    timeout: Annotated[Number, Field(gt=0)] | None
    precision_db: Annotated[Number, Field(gt=0)] | None
    recompute: Annotated[list[str], BeforeValidator(lambda v: [v] if isinstance(v, str) else v)]
    dry_run: bool
    suite: SuitePart | None = None
    cluster: Annotated[ClusterSettings, Field(discriminator="kind")]

    @model_validator(mode="after")
    def _check_grid(self) -> Self:
        if self.trials * len(self.doas) > MOST_TRIALS_IN_ALL:
            raise ValueError(
                f"trials times DOAs is past the limit of {MOST_TRIALS_IN_ALL:,}. Use fewer"
            )
        for doa in self.doas:
            self.scenario.require_angle("doas", doa)
            self.scenario.require_possible_at(doa)
        require_look_error_applies(self.estimate, self.scenario)
        return self

    def setup(self) -> SweepSetup:
        """Return the settings that decide the trials, with a named prefix given as indices."""
        scenario = self.scenario.model_copy(update={"fixed": list(self.scenario.prefix().indices)})
        return SweepSetup(
            seed=self.seed,
            draws=self.draws,
            scenario=scenario,
            snapshots=self.snapshots,
            estimate=self.estimate,
        )
