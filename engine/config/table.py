"""The base of every settings table, and the types that its keys may have."""

from datetime import date, time
from typing import Annotated, Any, Literal, get_args, get_origin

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

# Over ten hours of them.
MAX_TRIALS = 20_000


class RuleError(ValueError):
    """Keys of one table that contradict each other. The message names them and their values."""


class UnquotedError(ValueError):
    """A label that TOML has read as something else, so that its spelling is lost."""


def other_unit(key: str) -> str | None:
    """`size_deg` for `size_px`, and the reverse."""
    stem, _, unit = key.rpartition("_")
    return {"px": f"{stem}_deg", "deg": f"{stem}_px"}.get(unit)


class Table(BaseModel):
    """A TOML table. Unknown keys are refused and no value is converted to another type."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, strict=True, allow_inf_nan=False, defer_build=True
    )

    @model_validator(mode="before")
    @classmethod
    def _tidy(cls, data: Any) -> Any:
        if not isinstance(data, dict):
            return data
        tidy = {}
        for key, value in data.items():
            field = cls.model_fields.get(key)
            twin = other_unit(key)
            if field and twin in cls.model_fields and None not in (value, data.get(twin)):
                raise RuleError(f"{key} = {value} and {twin} = {data[twin]}: give only one")
            if field and isinstance(value, str):
                choices = {_plain(choice): choice for choice in _choices(field.annotation)}
                value = choices.get(_plain(value), value)
            tidy[key] = _tuples(value)
        return tidy


def _choices(annotation: Any) -> tuple[Any, ...]:
    """The values of a `Literal`, also of an optional one."""
    options = (annotation, *get_args(annotation))
    return next((get_args(option) for option in options if get_origin(option) is Literal), ())


def _plain(word: object) -> str:
    return str(word).strip().casefold().replace("-", "_").replace(" ", "_")


def _tuples(value: Any) -> Any:
    return tuple(_tuples(item) for item in value) if isinstance(value, list) else value


def _color(value: Any) -> Any:
    if not isinstance(value, str):
        return value
    return ImageColor.getrgb(value.strip())


def _label(value: Any) -> Any:
    if isinstance(value, SpeltInt):
        return value.typed
    if type(value) in (int, date):
        return str(value)
    if isinstance(value, bool | float | date | time):
        raise UnquotedError
    return value.strip() if isinstance(value, str) else value


def _beside_the_file(value: str, info: ValidationInfo) -> str:
    folder = (info.context or {}).get("folder")
    return str((folder / expand_home(value)).resolve()) if folder else value


Positive = Annotated[float, Field(gt=0, le=100_000)]
Coordinate = Annotated[float, Field(ge=-100_000, le=100_000)]
Angle = Annotated[float, Field(ge=-80, le=80)]
SizeDeg = Annotated[float, Field(gt=0, le=80)]
Count = Annotated[int, Field(ge=1, le=1000)]
Seconds = Annotated[float, Field(ge=0, le=3600)]
Words = Annotated[str, Field(max_length=2000)]
Share = Annotated[float, Field(ge=0, le=1)]
_Level = Annotated[int, Field(ge=0, le=255)]
Color = Annotated[
    tuple[_Level, _Level, _Level],
    BeforeValidator(_color),
    Field(description='a colour name such as "white", "#rrggbb", or [r, g, b] from 0 to 255'),
]
Label = Annotated[
    str,
    Field(min_length=1, max_length=100, description="a text of 1 to 100 characters"),
    BeforeValidator(_label),
]
FilePath = Annotated[
    str,
    Field(min_length=1, description="a path, absolute or relative to this file"),
    AfterValidator(_beside_the_file),
]
