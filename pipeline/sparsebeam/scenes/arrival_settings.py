"""The keys of a scenario that describe its sources and its jammers."""

from collections.abc import Mapping
from typing import Annotated, Any, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from sparsebeam.inputs.validation import (
    Azimuth,
    Decibels,
    Number,
    OneOrMore,
    Settings,
    Whole,
    as_list,
)
from sparsebeam.model.signals import Source, SpreadModel

MOST_ARRIVALS = 1024

Direction = Annotated[OneOrMore[Azimuth], Field(max_length=2)]
"""Degrees from a line's axis, the azimuth round a circle, or [elevation, azimuth] over a plane."""


def _require_in_order(interval: tuple[float, float]) -> tuple[float, float]:
    if interval[0] > interval[1]:
        raise ValueError(f"give [low, high], not {list(interval)}")
    return interval


def _as_interval(given: Any) -> Any:
    if not isinstance(given, list | tuple):
        return given, given
    if len(given) != 2:
        raise ValueError(
            f"give the range [low, high] to draw from, or one value; got {given}. "
            "To place jammers, use scenario.jammers.at"
        )
    return given


_POINT_OR_INTERVAL = BeforeValidator(_as_interval)
_IN_ORDER = AfterValidator(_require_in_order)


class SpreadSettings(Settings):
    model: SpreadModel
    width: Annotated[Number, Field(ge=0, le=45)]


class SourceSettings(Settings):
    """One source of a scenario file."""

    doa: Direction
    snr_db: Decibels | None = None
    """The power at one sensor, over the noise. It may be left out with measured data."""
    spread: SpreadSettings | None = None

    def source(self) -> Source:
        doa, azimuth = [*self.doa, 0.0][:2]
        return make_source(doa, azimuth, snr_db=self.snr_db or 0.0, spread=self.spread)


def make_source(
    doa: float, azimuth: float, *, snr_db: float, spread: SpreadSettings | None
) -> Source:
    model, width = (spread.model, spread.width) if spread else (None, 0.0)
    return Source(doa, snr_db, azimuth, model, width)


class PlacedJammer(Settings):
    """A jammer in a given direction. A missing azimuth or power is drawn at random."""

    doa: Direction
    inr_db: Decibels | None = None

    @model_validator(mode="before")
    @classmethod
    def _from_a_bare_direction(cls, given: Any) -> Any:
        return given if isinstance(given, Mapping | cls) else {"doa": given}


_Placed = Annotated[list[PlacedJammer], BeforeValidator(as_list), Field(max_length=MOST_ARRIVALS)]


class JammerSettings(Settings):
    """The jammers: `count` random ones, or those placed by `at` or `offsets`.

    Each random value is independent, and uniform in degrees or decibels over its [low, high].
    """

    count: Annotated[Whole, Field(ge=0, le=MOST_ARRIVALS)] = 0
    doa: Annotated[tuple[Azimuth, Azimuth], _POINT_OR_INTERVAL, _IN_ORDER] = (20.0, 160.0)
    inr_db: Annotated[tuple[Decibels, Decibels], _POINT_OR_INTERVAL, _IN_ORDER] = (10.0, 15.0)
    azimuth: Annotated[tuple[Azimuth, Azimuth], _POINT_OR_INTERVAL, _IN_ORDER] = (0.0, 360.0)
    at: _Placed | None = None
    offsets: _Placed | None = None
    """Jammers placed as by `at`, but with their angles counted from the swept DOA."""
    guard: Annotated[Number, Field(ge=0, le=180)] = 0.0
    """The least angle between a random jammer and any source, in degrees."""

    @property
    def placed(self) -> list[PlacedJammer] | None:
        """The jammers of `at` or of `offsets`, or None if they are random."""
        return self.offsets if self.at is None else self.at

    @model_validator(mode="before")
    @classmethod
    def _from_a_bare_list(cls, given: Any) -> Any:
        return {"at": given} if isinstance(given, list | tuple) else given

    @model_validator(mode="after")
    def _count_the_placed(self) -> Self:
        if self.placed is None:
            return self
        if self.at is not None and self.offsets is not None:
            raise ValueError("give at or offsets, not both. Set the other to null")
        if self.guard:
            raise ValueError("guard is for random jammers, and these are placed. Set guard=0")
        return self.model_copy(update={"count": len(self.placed)})
