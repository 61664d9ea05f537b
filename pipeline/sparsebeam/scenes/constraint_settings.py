"""The keys of `scenario.constraints`, which a method may also have of its own."""

from collections import Counter
from collections.abc import Iterable
from typing import Annotated, Any

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    PlainValidator,
    StrictBool,
    TypeAdapter,
    ValidationError,
)

from sparsebeam.errors import InputError
from sparsebeam.inputs.validation import Number, Settings, Whole, as_list
from sparsebeam.model.constraints import Constraints
from sparsebeam.model.geometry import Aperture


def require_on_the_array(key: str, slots: Iterable[int], size: int) -> None:
    """Raise InputError, naming `key`, unless every slot is from 0 to `size` − 1."""
    if strays := [slot for slot in slots if not 0 <= slot < size]:
        raise InputError(f"{key} has {strays}, off the grid. Slots are numbered 0 to {size - 1}.")


def _parse_groups(given: Any) -> Any:
    count = Annotated[Whole, Field(ge=1)]
    lists = Annotated[list[Annotated[list[Whole], Field(min_length=1)]], Field(min_length=1)]
    try:
        return TypeAdapter(count | lists | None).validate_python(given)
    except ValidationError:
        raise ValueError(
            f"give the number of equal runs of slots, or lists of slots such as [[0,2],[1,3]]; "
            f"got {given!r:.60}"
        ) from None


class ConstraintSettings(Settings):
    hole_free: StrictBool = False
    groups: Annotated[Any, PlainValidator(_parse_groups)] = None
    """The number of equal runs of slots, or a list of lists of slots."""
    min_spacing: Annotated[Number, Field(ge=0), BeforeValidator(lambda given: given or 0)] = 0.0
    """The least distance between two selected sensors, in wavelengths."""
    forbidden: Annotated[
        list[Whole],
        BeforeValidator(lambda given: [] if given is None else as_list(given)),
        AfterValidator(lambda slots: sorted(set(slots))),
    ] = Field(default_factory=list)

    def on(self, aperture: Aperture, select: int, fixed: tuple[int, ...]) -> Constraints:
        """Return these constraints and the prefix `fixed`, or raise InputError unless they fit."""
        if self.hole_free and not aperture.on_grid:
            raise InputError(
                "constraints.hole_free needs slots on a grid. Off one, as on a circle, nearly "
                "every pair has a lag of its own. Leave it out."
            )
        groups = self._groups_on(aperture.size, select)
        grouped = [slot for group in groups for slot in group]
        require_on_the_array("constraints.forbidden", self.forbidden, aperture.size)
        require_on_the_array("constraints.groups", grouped, aperture.size)
        if shared := [slot for slot, count in Counter(grouped).items() if count > 1]:
            raise InputError(f"constraints.groups lists slot {shared[0]} twice. List each once.")
        if clashes := sorted({*fixed} & {*self.forbidden}):
            raise InputError(f"Slot {clashes[0]} is both fixed and forbidden. Take it out of one.")
        return Constraints(
            fixed=fixed,
            hole_free=self.hole_free,
            groups=groups,
            min_spacing=self.min_spacing,
            forbidden=tuple(self.forbidden),
        )

    def _groups_on(self, size: int, select: int) -> tuple[tuple[int, ...], ...]:
        """Return the slots of each group, for choosing `select` of `size` slots."""
        if self.groups is None:
            return ()
        count = self.groups if isinstance(self.groups, int) else len(self.groups)
        if select % count:
            raise InputError(
                f"constraints.groups: {count} groups cannot give {select} sensors in equal shares. "
                f"Make select a multiple of {count}, or change the groups."
            )
        if isinstance(self.groups, list):
            return tuple(tuple(sorted(group)) for group in self.groups)
        if size % count:
            raise InputError(
                f"constraints.groups: {size} slots do not make {count} equal runs. List the "
                "groups, as in [[0,1,2],[3,4]]."
            )
        length = size // count
        return tuple(tuple(range(start, start + length)) for start in range(0, size, length))
