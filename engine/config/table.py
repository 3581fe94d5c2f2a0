"""The base of every settings table, and the types that its keys may have."""

from datetime import date, time
from typing import Annotated, Literal, get_args, get_origin

from PIL import ImageColor
from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationInfo,
    model_validator,
)

from .files import SpeltInt, expand_home

# The most trials that a list may have. This many take over ten hours.
MAX_TRIALS = 20_000


class RuleError(ValueError):
    """Keys of one table that contradict each other. The message names them and their values."""


class UnquotedError(ValueError):
    """A label that TOML has read as something else, so that its spelling is lost."""


def other_unit(key: str) -> str | None:
    """Return "size_deg" for "size_px" and the reverse, or None for a key in neither unit."""
    stem, _, unit = key.rpartition("_")
    return {"px": f"{stem}_deg", "deg": f"{stem}_px"}.get(unit)


class Table(BaseModel):
    """A TOML table. Unknown keys are refused and no value is converted to another type."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, strict=True, allow_inf_nan=False, defer_build=True
    )

    @model_validator(mode="before")
    @classmethod
    def _normalize(cls, data: object) -> object:
        """Prepare TOML's values for strict validation, and refuse a size given in both units.

        Lists become tuples, and a choice is accepted in any case and with "-", "_" or a space.
        """
        if not isinstance(data, dict):
            return data
        normalized = {}
        for key, value in data.items():
            field = cls.model_fields.get(key)
            twin = other_unit(key)
            both_given = value is not None and data.get(twin) is not None
            if field and twin in cls.model_fields and both_given:
                raise RuleError(f"{key} = {value} and {twin} = {data[twin]}: give only one")
            if field and isinstance(value, str):
                choices = {_fold(choice): choice for choice in _literal_choices(field.annotation)}
                value = choices.get(_fold(value), value)
            normalized[key] = _lists_to_tuples(value)
        return normalized


def _literal_choices(annotation: object) -> tuple[object, ...]:
    """Return the values of a `Literal`, also of an optional one, or () for any other type."""
    for option in (annotation, *get_args(annotation)):
        if get_origin(option) is Literal:
            return get_args(option)
    return ()


def _fold(word: object) -> str:
    """Return a word in the form in which choices are compared."""
    return str(word).strip().casefold().replace("-", "_").replace(" ", "_")


def _lists_to_tuples(value: object) -> object:
    if isinstance(value, list):
        return tuple(_lists_to_tuples(item) for item in value)
    return value


def _parse_color_name(value: object) -> object:
    """Turn a text such as "white" or "#rrggbb" into its levels, and pass anything else on."""
    if not isinstance(value, str):
        return value
    return ImageColor.getrgb(value.strip())


def _label_as_typed(value: object) -> object:
    """Return a label as text, also if it had no quotes and TOML read a whole number or a date.

    Raises `UnquotedError` for the types whose spelling cannot be recovered.
    """
    if isinstance(value, SpeltInt):
        return value.typed
    # The exact types, since a bool is an int and a datetime is a date.
    if type(value) in (int, date):
        return str(value)
    if isinstance(value, bool | float | date | time):
        raise UnquotedError
    return value.strip() if isinstance(value, str) else value


def _resolve_path(value: str, info: ValidationInfo) -> str:
    """Make a path absolute, from the folder of the file that names it, if that is known."""
    folder = (info.context or {}).get("folder")
    return str((folder / expand_home(value)).resolve()) if folder else value


# Types for keys. A `description` is what an error message says is expected.
Positive = Annotated[float, Field(gt=0, le=100_000)]
Coordinate = Annotated[float, Field(ge=-100_000, le=100_000)]
# A position in degrees of visual angle.
Angle = Annotated[float, Field(ge=-80, le=80)]
SizeDeg = Annotated[float, Field(gt=0, le=80)]
Count = Annotated[int, Field(ge=1, le=1000)]
Seconds = Annotated[float, Field(ge=0, le=3600)]
# A text to show, such as an instruction.
Words = Annotated[str, Field(max_length=2000)]
# A proportion.
Proportion = Annotated[float, Field(ge=0, le=1)]
_Level = Annotated[int, Field(ge=0, le=255)]
Color = Annotated[
    tuple[_Level, _Level, _Level],
    BeforeValidator(_parse_color_name),
    Field(description='a colour name such as "white", "#rrggbb", or [r, g, b] from 0 to 255'),
]
# A name or an identifier, such as a participant's.
Label = Annotated[
    str,
    Field(min_length=1, max_length=100, description="a text of 1 to 100 characters"),
    BeforeValidator(_label_as_typed),
]
FilePath = Annotated[
    str,
    Field(min_length=1, description="a path, absolute or relative to this file"),
    AfterValidator(_resolve_path),
]
