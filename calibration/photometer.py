"""Photometer readings, from a CSV or typed while patches show."""

import math
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from ..engine.config.sheets import read_rows, to_number
from ..engine.stimuli.scene import Procedure
from ..engine.stimuli.shapes import Rectangle, Text
from ..engine.study.stage import Stage
from .gamma import Reading, describe_fall, first_fall

# The grey levels that are shown to the photometer.
LEVELS = (0, 32, 64, 96, 128, 160, 192, 224, 255)
# Patches up to this level may all be too dark for the photometer, so their readings need not rise.
_MAX_DARK_LEVEL = 32
_CHANNELS = ("red", "green", "blue")
_MAX_BYTES = 1_000_000
_DECIMAL_POINT_KEYS = ("period", "comma", "decimal", "separator")
_MAX_TYPED_CHARACTERS = 10
_TEXT_COLOR = (150, 150, 150)
# The text is this proportion of the screen's height above its centre, and so below the patch.
_TEXT_Y = -0.39


def read_readings(path: Path) -> dict[str, list[Reading]]:
    """Read a CSV of readings, and return them under "grey", or under "red", "green" and "blue".

    The file's levels may run to 255 or to 1. Those returned run to 255.
    """
    expected = "the columns level and luminance, or level, red, green and blue"
    by_color: dict[str, list[Reading]] = {}
    for row in read_rows(path, lambda names: bool(_find_columns(names)), expected, _MAX_BYTES):
        columns = _find_columns(list(row.cells))
        level = row.number(columns["level"])
        del columns["level"]
        if not 0 <= level <= 255:
            raise row.error("expected a level from 0 to 255")
        for color, column in columns.items():
            luminance = row.number(column)
            if math.isnan(luminance) or luminance < 0:
                raise row.error(f"{column}: expected a luminance of 0 or more")
            place = row.place if color == "grey" else f"{row.place}, {color}"
            by_color.setdefault(color, []).append(Reading(place, level, luminance))
    if not by_color:
        return {"grey": []}
    highest_level = max(reading.level for readings in by_color.values() for reading in readings)
    if highest_level == 1:
        return {
            color: [replace(reading, level=255 * reading.level) for reading in readings]
            for color, readings in by_color.items()
        }
    return by_color


def _find_columns(header: list[str]) -> dict[str, str]:
    """Return the header's names for "level" and for each colour, or {} if any is missing.

    A name may go on with a unit, as in "luminance (cd/m2)". The first that fits is taken.
    """
    found: dict[str, str] = {}
    for wanted in ("level", "luminance", *_CHANNELS):
        if matches := [name for name in header if name.startswith(wanted)]:
            found[wanted] = matches[0]
    if {"level", *_CHANNELS} <= found.keys():
        return {wanted: found[wanted] for wanted in ("level", *_CHANNELS)}
    if {"level", "luminance"} <= found.keys():
        return {"level": found["level"], "grey": found["luminance"]}
    return {}


def type_readings(
    screen_px: tuple[int, int], on_change: Callable[[list[Reading]], None], stage: Stage
) -> Procedure[None]:
    """Show a patch at each of `LEVELS` until the experimenter has typed its reading.

    `on_change` gets the readings so far whenever one is added or taken back. The display must not
    correct gamma.
    """
    readings: list[Reading] = []
    typed = ""
    complaint = ""
    while len(readings) < len(LEVELS):
        index = len(readings)
        frame = yield from stage.show(*_patch_screen(index, typed, complaint, screen_px[1]))
        for key in frame.keys:
            complaint = ""
            if key == "up" and readings:
                taken_back = readings.pop()
                typed = f"{taken_back.luminance:g}"
                on_change(readings)
                break
            if key in ("return", "enter"):
                reading = Reading(f"patch {index + 1}", LEVELS[index], _number_or_nan(typed))
                complaint = _complaint_about_last([*readings, reading])
                if not complaint:
                    readings.append(reading)
                    on_change(readings)
                typed = ""
                break
            typed = _edit_number(typed, key)


def _patch_screen(index: int, typed: str, complaint: str, height_px: int) -> tuple[Rectangle, Text]:
    """Return the patch at `LEVELS[index]`, and the text below it, on a screen so high."""
    level = LEVELS[index]
    words = (
        f"Patch {index + 1} of {len(LEVELS)}, level {level}. Reading: {typed}_\n"
        f"{complaint or 'Enter: next      Up arrow: back      Esc: no gamma'}"
    )
    patch = Rectangle((0, 0), (height_px / 2, height_px / 2), (level, level, level))
    font_px = height_px / 45
    return patch, Text((0, round(_TEXT_Y * height_px)), words, font_px, _TEXT_COLOR)


def _edit_number(typed: str, key: str) -> str:
    """Return the typed text after a digit, a decimal point or Backspace. Other keys do nothing."""
    if key == "backspace":
        return typed[:-1]
    if key in _DECIMAL_POINT_KEYS:
        typed += "."
    elif key.isdecimal():
        typed += key
    else:
        return typed
    return typed[:_MAX_TYPED_CHARACTERS]


def _number_or_nan(typed: str) -> float:
    try:
        return to_number(typed, decimal_comma=False)
    except ValueError:
        return math.nan


def _complaint_about_last(readings: list[Reading]) -> str:
    """Return what is wrong with the last reading, or "" if it can be kept."""
    last = readings[-1]
    if math.isnan(last.luminance):
        return "Type a number."
    if last.level > _MAX_DARK_LEVEL and (fall := first_fall(readings[-2:])):
        return f"{describe_fall(*fall)} Type it again, or go back with the up arrow."
    return ""
