"""Checks of what a script passes to a stimulus. Each returns the value in one plain form."""

import math
from numbers import Real
from typing import Any

import numpy as np
from PIL import ImageColor

from ..errors import InputError
from ..geometry import Point
from .shapes import Rgb


def refusal(name: str, value: object, expected: str) -> InputError:
    shown = repr(value)
    shown = shown if len(shown) < 80 else f"{shown[:76]} ..."
    return InputError(f"{name} = {shown}: expected {expected}.")


def settle(frozen: object, **values: object) -> None:
    """Put the checked values in place of those that a frozen dataclass was given."""
    vars(frozen).update(values)


def number(name: str, value: Any, low: float = -math.inf, high: float = math.inf) -> float:
    if _is_number(value) and low <= value <= high:
        return float(value)
    limits = f" from {low:g} to {high:g}" if high < math.inf else f", at least {low:g}"
    raise refusal(name, value, "a number" + (limits if low > -math.inf else ""))


def positive(name: str, value: Any) -> float:
    if _is_number(value) and value > 0:
        return float(value)
    raise refusal(name, value, "a number above 0")


def whole(name: str, value: Any, low: int = 0) -> int:
    if isinstance(value, int | np.integer) and value >= low:
        return int(value)
    raise refusal(name, value, f"a whole number, at least {low}")


def choice(name: str, value: Any, *allowed: object) -> None:
    if isinstance(value, np.ndarray) or value not in allowed:
        raise refusal(name, value, " or ".join(map(repr, allowed)))


def point(name: str, value: Any) -> Point:
    if (pair := _numbers(value, 2)) and max(map(abs, pair)) < 90:
        return pair[0], pair[1]
    raise refusal(name, value, "(x, y) in degrees, each between -90 and 90")


def size(name: str, value: Any) -> Point:
    pair = _numbers((value, value) if _is_number(value) else value, 2)
    if pair and min(pair) > 0 and max(pair) <= 120:
        return pair[0], pair[1]
    raise refusal(name, value, "one number or (width, height), in degrees above 0 and up to 120")


def color(name: str, value: Any, other: str = "") -> Rgb:
    try:
        levels = _numbers(ImageColor.getrgb(value) if isinstance(value, str) else value, 3)
    except ValueError:
        levels = None
    # (1, 1, 1) is white to PsychoPy and to Matplotlib, and would be black here.
    if levels and min(levels) >= 0 and max(levels) <= 255 and not 0 < max(levels) <= 1:
        return round(levels[0]), round(levels[1]), round(levels[2])
    expected = 'a colour name such as "white", or (r, g, b) on a scale from 0 to 255 (not to 1)'
    raise refusal(name, value, expected + other)


def _is_number(value: Any) -> bool:
    # The abstract class is slow to ask, and a patch may be built in every frame.
    kind = type(value)
    real = kind in (float, int) or (kind is not bool and isinstance(value, Real))
    return real and math.isfinite(value)


def _numbers(values: Any, count: int) -> list[float] | None:
    values = values.tolist() if isinstance(values, np.ndarray) else values
    if isinstance(values, tuple | list) and len(values) == count and all(map(_is_number, values)):
        return [float(value) for value in values]
    return None
