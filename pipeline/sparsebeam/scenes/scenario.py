"""A scenario: the array, the sources and the jammers, as a sweep or a scenario file gives them.

The two differ in their sources alone. A file places them, and a sweep moves them.
"""

import abc
from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from sparsebeam.inputs.validation import Azimuth, Decibels, Number, OneOrMore, from_the_axis
from sparsebeam.model.signals import Source
from sparsebeam.scenes.array_settings import SelectionSettings
from sparsebeam.scenes.arrival_settings import (
    MOST_ARRIVALS,
    JammerSettings,
    SourceSettings,
    SpreadSettings,
    make_source,
)


class Scenario(SelectionSettings):
    jammers: JammerSettings = Field(default_factory=JammerSettings)

    @abc.abstractmethod
    def sources_at(self, doa: float) -> list[Source]: ...

    @model_validator(mode="after")
    def _jammers_suit_the_array(self) -> Self:
        for index, jammer in enumerate(self.jammers.at or []):
            self._require_direction(f"jammers.at.{index}", jammer.doa)
        return self

    def _require_direction(self, key: str, direction: list[float]) -> None:
        planar = self.array.aperture().planar
        if len(direction) != 1 + planar:
            form = "[elevation, azimuth] for a planar array" if planar else "one angle for a line"
            raise ValueError(f"{key}.doa: give {form}")
        try:
            from_the_axis(direction[0])
        except ValueError as error:
            raise ValueError(f"{key}.doa: {error}") from None


class SweepScenario(Scenario):
    snr_db: OneOrMore[Decibels]
    source_offsets: Annotated[OneOrMore[Number], Field(max_length=MOST_ARRIVALS)] = Field([0.0])
    """There is a source at the swept DOA plus each of these."""
    spread: SpreadSettings | None = None
    azimuth: Azimuth = 90.0

    @model_validator(mode="after")
    def _a_power_for_each_source(self) -> Self:
        if len(self.snr_db) not in (1, len(self.source_offsets)):
            raise ValueError("give one snr_db, or one for each of source_offsets")
        return self

    def sources_at(self, doa: float) -> list[Source]:
        powers = self.snr_db * (len(self.source_offsets) // len(self.snr_db))
        return [
            make_source(doa + offset, self.azimuth, snr_db=snr_db, spread=self.spread)
            for offset, snr_db in zip(self.source_offsets, powers, strict=True)
        ]


class ScenarioFile(Scenario):
    sources: Annotated[OneOrMore[SourceSettings], Field(max_length=MOST_ARRIVALS)]
    method: dict[str, dict[str, Any]] = Field(default_factory=dict)

    @model_validator(mode="before")
    @classmethod
    def _null_is_no_jammers(cls, given: Any) -> Any:
        if isinstance(given, dict) and given.get("jammers", True) is None:
            return {key: value for key, value in given.items() if key != "jammers"}
        return given

    @model_validator(mode="after")
    def _states_its_arrivals(self) -> Self:
        for index, source in enumerate(self.sources):
            self._require_direction(f"sources.{index}", source.doa)
        unsaid = any(jammer.inr_db is None for jammer in self.jammers.at or [])
        if unsaid and "inr_db" not in self.jammers.model_fields_set:
            raise ValueError("jammers: give each an inr_db, as in {doa: 70, inr_db: 10}")
        return self

    @property
    def doa(self) -> float:
        """Stands for a sweep's DOA."""
        return self.sources[0].doa[0]

    def sources_at(self, doa: float) -> list[Source]:
        return [settings.source() for settings in self.sources]
