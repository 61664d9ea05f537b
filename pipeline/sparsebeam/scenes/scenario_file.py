"""A scenario file."""

from collections.abc import Mapping
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, model_validator

from sparsebeam.inputs.validation import Azimuth, Decibels, OneOrMore, Settings, from_the_axis
from sparsebeam.model.signals import Jammers, Source
from sparsebeam.scenes.array_settings import MOST_ARRIVALS, SelectionSettings, SpreadSettings


class Arrival(Settings):
    doa: Annotated[OneOrMore[Azimuth], Field(max_length=2)]
    """Degrees from the array's axis; or, for a planar array, [elevation, azimuth]."""

    @model_validator(mode="after")
    def _in_range(self) -> Self:
        from_the_axis(self.doa[0])
        return self

    @property
    def azimuth(self) -> float:
        return self.doa[1] if len(self.doa) > 1 else 0.0


class SourceSettings(Arrival):
    snr_db: Decibels | None = None
    """May be left out with measured data."""
    spread: SpreadSettings | None = None


class JammerSettings(Arrival):
    inr_db: Decibels


class Scenario(SelectionSettings):
    sources: Annotated[OneOrMore[SourceSettings], Field(max_length=MOST_ARRIVALS)]
    jammers: Annotated[list[JammerSettings], Field(max_length=MOST_ARRIVALS)] | None = None
    method: dict[str, dict[str, Any]] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _directions_suit_the_array(self) -> Self:
        planar = self.array.aperture().planar
        groups: Mapping[str, Any] = {"sources": self.sources, "jammers": self.jammers or []}
        for name, arrivals in groups.items():
            for index, arrival in enumerate(arrivals):
                if len(arrival.doa) != 1 + planar:
                    form = (
                        "[elevation, azimuth] for a planar array"
                        if planar
                        else "one angle for a line"
                    )
                    raise ValueError(f"{name}.{index}.doa: give {form}")
        return self

    def model_sources(self) -> list[Source]:
        return [
            Source(
                source.doa[0],
                source.snr_db or 0.0,
                source.azimuth,
                source.spread.model if source.spread else None,
                source.spread.width if source.spread else 0.0,
            )
            for source in self.sources
        ]

    def model_jammers(self) -> Jammers:
        rows = [(jammer.doa[0], jammer.inr_db, jammer.azimuth) for jammer in self.jammers or []]
        return Jammers.at(self.array.aperture().positions, *np.reshape(rows, (-1, 3)).T)
