"""The `scenario` and `estimate` sections of a sweep's config: all that decides a trial."""

from typing import Annotated, Any, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from sparsebeam.inputs.validation import (
    Angle,
    Azimuth,
    Decibels,
    Number,
    OneOrMore,
    Settings,
    Whole,
)
from sparsebeam.model.signals import Source
from sparsebeam.plugins.method_spec import Estimator
from sparsebeam.scenes.array_settings import MOST_ARRIVALS, SelectionSettings, SpreadSettings


def _in_order(interval: tuple[float, float]) -> tuple[float, float]:
    if interval[0] > interval[1]:
        raise ValueError(f"give [low, high], not {list(interval)}")
    return interval


def _as_interval(given: Any) -> Any:
    if not isinstance(given, list | tuple):
        return given, given
    if len(given) != 2:
        raise ValueError(f"give the range [low, high] to draw from, or one value; got {given}")
    return given


_POINT_OR_INTERVAL = BeforeValidator(_as_interval)
_IN_ORDER = AfterValidator(_in_order)


class JammerLaw(Settings):
    """Each jammer is drawn by itself, uniformly in degrees and in decibels."""

    count: Annotated[Whole, Field(ge=0, le=MOST_ARRIVALS)]
    doa: Annotated[tuple[Angle, Angle], _POINT_OR_INTERVAL, _IN_ORDER]
    inr_db: Annotated[tuple[Decibels, Decibels], _POINT_OR_INTERVAL, _IN_ORDER]
    azimuth: Annotated[tuple[Azimuth, Azimuth], _POINT_OR_INTERVAL, _IN_ORDER] = (0.0, 360.0)


class SweepScenario(SelectionSettings):
    snr_db: OneOrMore[Decibels]
    source_offsets: Annotated[OneOrMore[Number], Field(max_length=MOST_ARRIVALS)] = Field([0.0])
    """There is a source at the swept DOA plus each of these."""
    spread: SpreadSettings | None = None
    azimuth: Azimuth = 90.0
    jammers: JammerLaw

    @model_validator(mode="after")
    def _a_power_for_each_source(self) -> Self:
        if len(self.snr_db) not in (1, len(self.source_offsets)):
            raise ValueError("give one snr_db, or one for each of source_offsets")
        return self

    def sources(self, doa: float) -> list[Source]:
        powers = self.snr_db * (len(self.source_offsets) // len(self.snr_db))
        model, width = (self.spread.model, self.spread.width) if self.spread else (None, 0.0)
        return [
            Source(doa + offset, snr_db, self.azimuth, model, width)
            for offset, snr_db in zip(self.source_offsets, powers, strict=True)
        ]


class EstimateSettings(Settings):
    estimator: Estimator = "sample"
    loading: Annotated[Number, Field(ge=0, le=1e10)] = 0.0
    """In units of the noise power."""
    taper: Annotated[Number, Field(ge=0, le=2)] = 0.0
    """The width, in cos θ, to which every null is broadened."""
    look_error: Annotated[Number, Field(ge=-90, le=90)] = 0.0
    """Degrees by which the presumed direction of each source is off."""


class Setup(Settings):
    """Two runs with the same setup have the same draws."""

    seed: Annotated[Whole, Field(ge=0)]
    scenario: SweepScenario
    snapshots: Annotated[Whole, Field(ge=1, le=10**15)] | None = None
    estimate: EstimateSettings = Field(default_factory=EstimateSettings)

    @property
    def inexact(self) -> bool:
        """Whether methods are given anything but the true covariances."""
        estimate = self.estimate
        return bool(self.snapshots or estimate.loading or estimate.taper or estimate.look_error)
