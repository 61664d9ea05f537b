"""Checking settings with pydantic, and saying plainly what is wrong."""

import numbers
from collections.abc import Iterator, Mapping
from typing import Annotated, Any, Self, TypeVar, get_args

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    model_validator,
)

from sparsebeam.errors import InputError, suggest


def _number(value: Any) -> Any:
    """Return text such as "1e3" as a number, so that an integer key takes it. Refuse booleans."""
    if isinstance(value, bool):
        raise ValueError(f"must be a number, not {str(value).lower()}")
    if isinstance(value, str) and "e" in value.lower():
        try:
            return float(value)
        except ValueError:
            return value
    return value


def as_list(value: Any) -> Any:
    """Return a single value as a list of one, and anything else as it is."""
    return [value] if isinstance(value, str | numbers.Number | Mapping) else value


Item = TypeVar("Item")
OneOrMore = Annotated[list[Item], BeforeValidator(as_list), Field(min_length=1)]
OneLine = Annotated[str, Field(pattern=r"^[^\n\r\x00]*$")]
Whole = Annotated[int, BeforeValidator(_number)]
Number = Annotated[float, BeforeValidator(_number)]
Azimuth = Annotated[Number, Field(ge=-360, le=360)]
# Beyond 100 dB, double precision no longer holds the noise beside the jammers to a millionth.
Decibels = Annotated[Number, Field(ge=-100, le=100)]


class Settings(BaseModel):
    """A section of a config or scenario: no unknown keys, no NaN, no changes afterwards."""

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False, frozen=True, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, given: Any) -> Any:
        if isinstance(given, Mapping):
            for key in given:
                if key not in cls.model_fields:
                    raise ValueError(f"unknown key {key!r}. {_hint(str(key), cls)}")
        return given

    @classmethod
    def parse(cls, given: Any, *, where: str = "") -> Self:
        """Return the validated section, or raise InputError with a line for each fault.

        `where` is the section's own key, with which each line starts.
        """
        try:
            return cls.model_validate(given)
        except ValidationError as error:
            faults = dict.fromkeys(_describe(fault, where) for fault in error.errors()[:8])
            raise InputError("\n".join(faults)) from None


def _hint(key: str, section: type[Settings]) -> str:
    """Return the section in which an unknown key belongs, or else the nearest spelling."""
    homes = " or ".join(dict.fromkeys(_sections_with(key, section)))
    return f"It belongs in {homes}." if homes else suggest(key, section.model_fields)


def _sections_with(key: str, section: type[Settings]) -> Iterator[str]:
    """Yield the dotted names of the sections under this one that have the key."""
    for name, field in section.model_fields.items():
        for inner in _sections_in(field.annotation):
            if key in inner.model_fields:
                yield name
            yield from (f"{name}.{deeper}" for deeper in _sections_with(key, inner))


def _sections_in(annotation: Any) -> Iterator[type[Settings]]:
    """Yield the Settings classes in a type annotation, such as `list[Section] | None`."""
    if inner := get_args(annotation):
        yield from (section for each in inner for section in _sections_in(each))
    elif isinstance(annotation, type) and issubclass(annotation, Settings):
        yield annotation


def _describe(fault: Mapping[str, Any], where: str) -> str:
    """Return one of pydantic's errors as a line that gives the key and what is wrong with it."""
    key = ".".join(str(part) for part in (where, *fault["loc"]) if part != "")
    if fault["type"] == "value_error":
        text = str(fault["ctx"]["error"]).rstrip(".")
    elif fault["type"] == "missing":
        text = "is missing. Give it a value"
    elif fault["type"] in ("model_type", "dict_type"):
        text = f"should be a section of 'key: value' pairs, not {fault['input']!r:.60}"
    else:
        text = f"{fault['msg'].removeprefix('Input ')}; got {fault['input']!r:.60}"
    text += "" if text.endswith("?") else "."
    return f"{key}: {text}" if key else text
