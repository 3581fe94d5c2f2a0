"""Checks of the arguments that a script passes to a stimulus.

Each check takes the argument's `name` for its message, such as "Patch: size_deg". It returns the
value in one plain form, or raises `InputError`.
"""

import math
from collections.abc import Sequence
from numbers import Real
from typing import TypeGuard

import numpy as np
from PIL import ImageColor

from ..errors import InputError
from ..geometry import Point
from .shapes import Rgb


def bad_value(name: str, value: object, expected: str) -> InputError:
    """Return an error that names an argument, its value, and what would be accepted."""
    shown = repr(value)
    if len(shown) >= 80:
        shown = f"{shown[:76]} ..."
    return InputError(f"{name} = {shown}: expected {expected}.")


def set_fields(frozen: object, **values: object) -> None:
    """Set fields of a frozen dataclass, as when checked values replace those that it was given."""
    vars(frozen).update(values)


def number(name: str, value: object, low: float = -math.inf, high: float = math.inf) -> float:
    """Return a finite number from `low` to `high` as a float."""
    if _is_finite_number(value) and low <= value <= high:
        return float(value)
    if low == -math.inf:
        expected = "a number"
    elif high == math.inf:
        expected = f"a number, at least {low:g}"
    else:
        expected = f"a number from {low:g} to {high:g}"
    raise bad_value(name, value, expected)


def positive(name: str, value: object) -> float:
    """Return a finite number above 0 as a float."""
    if _is_finite_number(value) and value > 0:
        return float(value)
    raise bad_value(name, value, "a number above 0")


def whole_number(name: str, value: object, low: int = 0) -> int:
    """Return a Python or NumPy integer of at least `low` as an int."""
    if isinstance(value, int | np.integer) and value >= low:
        return int(value)
    raise bad_value(name, value, f"a whole number, at least {low}")


def require_one_of(name: str, value: object, allowed: Sequence[object]) -> None:
    # `in` would compare an array element by element.
    if isinstance(value, np.ndarray) or value not in allowed:
        raise bad_value(name, value, " or ".join(map(repr, allowed)))


def point(name: str, value: object) -> Point:
    """Return a position in degrees as (x, y)."""
    pair = _as_floats(value, count=2)
    if pair and max(map(abs, pair)) < 90:
        return pair[0], pair[1]
    raise bad_value(name, value, "(x, y) in degrees, each between -90 and 90")


def size(name: str, value: object) -> Point:
    """Return a size in degrees as (width, height). A single number is both."""
    pair = _as_floats((value, value) if _is_finite_number(value) else value, count=2)
    if pair and min(pair) > 0 and max(pair) <= 120:
        return pair[0], pair[1]
    raise bad_value(name, value, "one number or (width, height), in degrees above 0 and up to 120")


def color(name: str, value: object, alternatives: str = "") -> Rgb:
    """Return a colour name or three levels as (r, g, b), in whole numbers from 0 to 255.

    `alternatives` ends the error message, for an argument that need not be a colour.
    """
    try:
        levels = _as_floats(ImageColor.getrgb(value) if isinstance(value, str) else value, count=3)
    except ValueError:
        levels = None
    if levels and min(levels) >= 0:
        highest = max(levels)
        # (1, 1, 1) is white to PsychoPy and to Matplotlib, and would be black here.
        seems_scaled_to_1 = 0 < highest <= 1
        if highest <= 255 and not seems_scaled_to_1:
            red, green, blue = levels
            return round(red), round(green), round(blue)
    expected = 'a colour name such as "white", or (r, g, b) on a scale from 0 to 255 (not to 1)'
    raise bad_value(name, value, expected + alternatives)


def _is_finite_number(value: object) -> TypeGuard[float]:
    """Return whether a value is a finite real number. True and False do not count."""
    # The usual types go first: `Real` is slow to ask, and a patch may be built in every frame.
    if type(value) is float or type(value) is int:
        return math.isfinite(value)
    return type(value) is not bool and isinstance(value, Real) and math.isfinite(value)


def _as_floats(values: object, *, count: int) -> list[float] | None:
    """Return a tuple, list or array of `count` finite numbers as floats, or else None."""
    if isinstance(values, np.ndarray):
        values = values.tolist()
    if not isinstance(values, tuple | list) or len(values) != count:
        return None
    if not all(map(_is_finite_number, values)):
        return None
    return [float(value) for value in values]
