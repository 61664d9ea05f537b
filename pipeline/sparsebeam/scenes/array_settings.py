"""The keys `array`, `select`, `fixed` and `constraints` of a scenario."""

import math
import os
from typing import Annotated, Any, Self, get_args

import numpy as np
from pydantic import (
    BeforeValidator,
    Field,
    PlainValidator,
    TypeAdapter,
    ValidationError,
    model_validator,
)

from sparsebeam.errors import InputError
from sparsebeam.inputs.position_files import read_positions
from sparsebeam.inputs.validation import Number, OneOrMore, Settings, Whole
from sparsebeam.model.constraints import Constraints
from sparsebeam.model.geometry import Aperture
from sparsebeam.model.prefixes import Prefix, PrefixName, structured_prefix
from sparsebeam.scenes.constraint_settings import ConstraintSettings, require_on_the_array
from sparsebeam.user_paths import user_path

MOST_SLOTS = 1024
_MOST_WAVELENGTHS = 2048


def _parse_prefix(given: Any) -> Any:
    if isinstance(given, str) and given in get_args(PrefixName):
        return given
    try:
        return TypeAdapter(list[Whole]).validate_python([] if given is None else given)
    except ValidationError:
        raise ValueError(
            f"give a list of slots, or mra, nested or coprime; got {given!r}"
        ) from None


Fixed = Annotated[Any, PlainValidator(_parse_prefix)]
"""The key `fixed`: a list of slots, or the name of a prefix such as mra."""


def _read_file(given: Any) -> Any:
    if isinstance(given, str | os.PathLike):
        return read_positions(user_path(given))
    return given


class ArraySettings(Settings):
    """The N slots: a line or rectangle of `slots`, a `circle`, or listed `positions`."""

    slots: OneOrMore[Annotated[Whole, Field(ge=1)]] | None = None
    circle: Annotated[Whole, Field(ge=2)] | None = None
    positions: Annotated[OneOrMore[OneOrMore[Number]] | None, BeforeValidator(_read_file)] = None
    wavelength: Annotated[Number, Field(gt=0)] | None = None
    """The wavelength in the unit of `positions`. Without it, they are in units of `spacing`."""
    spacing: Annotated[Number, Field(gt=0, le=100)] = 0.5
    """The distance between neighbouring slots, in wavelengths."""

    @model_validator(mode="after")
    def _check_geometry(self) -> Self:
        if [self.slots, self.circle, self.positions].count(None) != 2:
            raise ValueError("give one of slots, circle and positions, and set the others to null")
        count = math.prod(self.slots) if self.slots else self.circle or len(self.positions or [])
        if count > MOST_SLOTS:
            raise ValueError(f"{count:,} slots is past the limit of {MOST_SLOTS}. Use fewer")
        if self.slots and len(self.slots) > 2:
            raise ValueError("slots is one number for a line, or [nx, ny] for a rectangle")
        if self.wavelength and not self.positions:
            raise ValueError("wavelength is the unit of positions. Give those, or use spacing")
        if self.positions:
            if {len(position) for position in self.positions} not in ({1}, {2}):
                raise ValueError("positions are all numbers for a line, or all [x, y] for a plane")
            if len({tuple(position) for position in self.positions}) < count:
                raise ValueError("a position is listed twice. Remove one")
            if np.ptp(self.aperture().positions, axis=0).max() / 2 > _MOST_WAVELENGTHS:
                raise ValueError(
                    f"positions span over {_MOST_WAVELENGTHS} wavelengths. Check units"
                )
        return self

    def aperture(self) -> Aperture:
        if self.slots:
            return Aperture.grid(*self.slots, spacing=self.spacing)
        if self.circle:
            return Aperture.circle(self.circle, spacing=self.spacing)
        listed = np.array(self.positions, float)
        if self.wavelength:
            listed /= self.wavelength * self.spacing
        return Aperture(listed[:, 0] if listed.shape[1] == 1 else listed, self.spacing)


class SelectionSettings(Settings):
    """The task: choose `select` of the array's slots, with `fixed`, under `constraints`."""

    array: ArraySettings
    select: Annotated[Whole, Field(ge=1)]
    fixed: Fixed = Field(default_factory=list)
    constraints: Annotated[
        ConstraintSettings, BeforeValidator(lambda given: {} if given is None else given)
    ] = Field(default_factory=ConstraintSettings)

    @model_validator(mode="after")
    def _check_selection_fits(self) -> Self:
        if self.select > (size := self.array.aperture().size):
            raise ValueError(
                f"select is {self.select}, but the array has only {size} slots. "
                "Lower select or raise array.slots"
            )
        self.rules()
        return self

    def rules(
        self, fixed: Any = None, constraints: ConstraintSettings | None = None
    ) -> Constraints:
        """Return the prefix and the constraints as one value, checked against the array.

        A method's own `fixed` or `constraints`, if given, replaces the scenario's.
        """
        settings = self.constraints if constraints is None else constraints
        return settings.on(self.array.aperture(), self.select, self.prefix(fixed).indices)

    def prefix(self, fixed: Any = None) -> Prefix:
        """Return the prefix, or raise InputError unless it fits the array and `select`.

        A method's own `fixed`, if given, replaces the scenario's.
        """
        fixed, aperture = self.fixed if fixed is None else fixed, self.array.aperture()
        if fixed in get_args(PrefixName):
            prefix = structured_prefix(fixed, aperture)
        else:
            prefix = Prefix(tuple(sorted(fixed)), listed_in_order=fixed == sorted(fixed))
        indices = prefix.indices
        require_on_the_array("fixed", indices, aperture.size)
        if len(set(indices)) < len(indices):
            raise InputError(f"fixed repeats a slot: {list(indices)}. List each once.")
        if len(indices) > self.select:
            raise InputError(
                f"fixed has {len(indices)} sensors, but select is {self.select}, which counts "
                "them too. Raise select or shorten the prefix."
            )
        return prefix
