"""A scenario: the array, the sources and the jammers, as a sweep or a scenario file gives them.

The two differ in their sources. A file puts each in a fixed direction, and a sweep moves them with
its DOA.
"""

import abc
from typing import Annotated, Any, Self

from pydantic import Field, JsonValue, field_validator, model_validator

from sparsebeam.errors import InputError
from sparsebeam.inputs.validation import Azimuth, Decibels, Number, OneOrMore
from sparsebeam.model.signals import Source
from sparsebeam.scenes.array_settings import SelectionSettings
from sparsebeam.scenes.arrival_settings import (
    MOST_ARRIVALS,
    JammerSettings,
    SourceSettings,
    SpreadSettings,
    make_source,
)
from sparsebeam.scenes.error_settings import ErrorSettings
from sparsebeam.scenes.guard import share_outside_guard

_LEAST_SHARE = 0.002
"""A guard must leave this share of the jammers' range free, or redrawing them takes too long."""


class Scenario(SelectionSettings):
    """The keys that a sweep's scenario and a scenario file share."""

    jammers: JammerSettings = Field(default_factory=JammerSettings)
    errors: ErrorSettings = Field(default_factory=ErrorSettings)
    use: str | None = None
    """The user's function that turns each built-in scene into their own, as file.py:function."""
    parameters: dict[str, JsonValue] = Field(default_factory=dict)
    depends: OneOrMore[str] | None = None

    @abc.abstractmethod
    def sources_at(self, doa: float) -> list[Source]: ...

    @model_validator(mode="after")
    def _check_against_the_array(self) -> Self:
        for angle in self.jammers.doa:
            self.require_angle("jammers.doa", angle)
        for index, jammer in enumerate(self.jammers.placed or []):
            self._require_angle_count(f"jammer {index + 1}", jammer.doa, complete=False)
        for jammer in self.jammers.at or []:
            self.require_angle("jammers.at", jammer.doa[0])
        aperture = self.array.aperture()
        if (shape := self.errors.coupling_on(aperture).shape) != (aperture.size,) * 2:
            raise ValueError(
                f"errors.coupling is {shape[0]} × {shape[1]}, but the array has {aperture.size} "
                "slots. Give the matrix of all the slots"
            )
        if self.use is None and (self.parameters or self.depends):
            raise ValueError("parameters and depends are for your own scene. Name it with use")
        return self

    def require_angle(self, key: str, angle: float) -> None:
        """Raise InputError unless the angle is from 0° to 180°, or the array is a circle."""
        if not self._is_direction(angle):
            raise InputError(
                f"{key}: {angle:g} is outside 0 to 180. Angles are in degrees from the array's "
                "axis or plane, so broadside is 90"
            )

    def require_possible_at(self, doa: float) -> None:
        """Raise InputError if this swept DOA leaves a source or a jammer no valid direction."""
        sources, jammers = self.sources_at(doa), self.jammers
        moved = {
            "source_offsets puts a source": [source.doa for source in sources],
            "jammers.offsets puts a jammer": [doa + each.doa[0] for each in jammers.offsets or []],
        }
        for cause, angles in moved.items():
            if strays := [angle for angle in angles if not self._is_direction(angle)]:
                raise InputError(
                    f"DOA {doa:g} with scenario.{cause} at {strays[0]:g}°, outside 0° to 180°. "
                    "Change one of them"
                )
        is_guarded, aperture = jammers.guard and jammers.count, self.array.aperture()
        if is_guarded and share_outside_guard(jammers, aperture, sources) < _LEAST_SHARE:
            raise InputError(
                f"at DOA {doa:g}, scenario.jammers.guard={jammers.guard:g} leaves no room for "
                f"jammers from {jammers.doa[0]:g}° to {jammers.doa[1]:g}°. Lower it, or widen "
                "scenario.jammers.doa"
            )

    def _is_direction(self, angle: float) -> bool:
        return bool(self.array.circle) or 0 <= angle <= 180

    def _require_angle_count(self, name: str, direction: list[float], *, complete: bool) -> None:
        """Raise ValueError if a direction has too many angles or, if `complete`, too few."""
        needed = 2 if self.array.aperture().needs_azimuth else 1
        if len(direction) > needed or (complete and len(direction) < needed):
            shape = "circle" if self.array.circle else "line"
            pair = "[elevation, azimuth] for a planar array"
            raise ValueError(f"{name}: give {pair if needed == 2 else f'one angle for a {shape}'}")


class SweepScenario(Scenario):
    """The scenario of a sweep, whose sources move with the swept DOA."""

    snr_db: OneOrMore[Decibels]
    source_offsets: Annotated[OneOrMore[Number], Field(max_length=MOST_ARRIVALS)] = Field([0.0])
    """Each source's angle from the swept DOA, in degrees."""
    spread: SpreadSettings | None = None
    azimuth: Azimuth = 90.0

    @field_validator("array", mode="before")
    @classmethod
    def _drop_inherited_slots(cls, given: Any) -> Any:
        """Let `circle` or `positions` replace the `slots` that the experiment's file has set."""
        if isinstance(given, dict) and (given.get("circle") or given.get("positions")):
            return given | {"slots": None}
        return given

    @model_validator(mode="after")
    def _check_snr_count(self) -> Self:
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
    """The scenario of a single design, which lists its sources."""

    sources: Annotated[OneOrMore[SourceSettings], Field(max_length=MOST_ARRIVALS)]
    method: dict[str, dict[str, Any]] = Field(default_factory=dict)

    @model_validator(mode="before")
    @classmethod
    def _expand_jammer_shorthand(cls, given: Any) -> Any:
        """Read null as no jammers, and one jammer without brackets as a list of one.

        Keys that placed jammers would ignore are refused.
        """
        jammers = given.get("jammers", []) if isinstance(given, dict) else []
        if jammers is None:
            return {key: value for key, value in given.items() if key != "jammers"}
        if isinstance(jammers, dict):
            keys = {key for key, value in jammers.items() if value is not None}
            if not keys & {"count", "at", "offsets"}:
                return given | {"jammers": [jammers]}
            if keys & {"at", "offsets"} and keys & {"count", "doa"}:
                raise ValueError("jammers: placed ones need no count or doa. Leave those out")
        return given

    @model_validator(mode="after")
    def _check_arrivals(self) -> Self:
        for index, source in enumerate(self.sources):
            self._require_angle_count(f"source {index + 1}", source.doa, complete=True)
            self.require_angle("sources", source.doa[0])
        for index, jammer in enumerate(placed := self.jammers.placed or []):
            self._require_angle_count(f"jammer {index + 1}", jammer.doa, complete=True)
        self.require_possible_at(self.doa)
        lacks_inr = any(jammer.inr_db is None for jammer in placed)
        if lacks_inr and "inr_db" not in self.jammers.model_fields_set:
            raise ValueError("jammers: give each an inr_db, as in {doa: 70, inr_db: 10}")
        return self

    @property
    def doa(self) -> float:
        """The first source's DOA, which takes the place of a sweep's in draws and offsets."""
        return self.sources[0].doa[0]

    def sources_at(self, doa: float) -> list[Source]:
        return [settings.source() for settings in self.sources]
