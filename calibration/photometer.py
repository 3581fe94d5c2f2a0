"""Photometer readings, from a CSV or typed while patches show."""

import math
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from ..engine.config.sheets import read_rows, to_number
from ..engine.stimuli.scene import Procedure
from ..engine.stimuli.shapes import Rectangle, Text
from ..engine.study.stage import Stage
from .gamma import Reading, fall_words, first_fall

LEVELS = (0, 32, 64, 96, 128, 160, 192, 224, 255)
_GUNS = ("red", "green", "blue")
_MAX_BYTES = 1_000_000
_SIGNS = {"period": ".", "comma": ".", "decimal": ".", "separator": "."}


def read_readings(path: Path) -> dict[str, list[Reading]]:
    """Under "grey", or under each of "red", "green" and "blue"."""
    expected = "the columns level and luminance, or level, red, green and blue"
    found: dict[str, list[Reading]] = {}
    for row in read_rows(path, lambda names: bool(_columns(names)), expected, _MAX_BYTES):
        columns = _columns(list(row.cells))
        level = row.number(columns.pop("level"))
        if not 0 <= level <= 255:
            raise row.error("expected a level from 0 to 255")
        for name, column in columns.items():
            if not (luminance := row.number(column)) >= 0:
                raise row.error(f"{column}: expected a luminance of 0 or more")
            place = row.place if name == "grey" else f"{row.place}, {name}"
            found.setdefault(name, []).append(Reading(place, level, luminance))
    if found and max(r.level for readings in found.values() for r in readings) == 1:
        # Levels from 0 to 1.
        found = {n: [replace(r, level=255 * r.level) for r in own] for n, own in found.items()}
    return found or {"grey": []}


def _columns(names: list[str]) -> dict[str, str]:
    """Our names for the file's, which may go on with a unit. Empty unless all are there."""
    own = {
        wanted: name
        for wanted in ("level", "luminance", *_GUNS)
        for name in reversed(names)
        if name.startswith(wanted)
    }
    if {"level", *_GUNS} <= own.keys():
        return {name: own[name] for name in ("level", *_GUNS)}
    if {"level", "luminance"} <= own.keys():
        return {"level": own["level"], "grey": own["luminance"]}
    return {}


def type_readings(
    screen_px: tuple[int, int], on_change: Callable[[list[Reading]], None], stage: Stage
) -> Procedure[None]:
    """Show each of `LEVELS` until its reading is typed. The display must not correct gamma."""
    readings: list[Reading] = []
    typed = complaint = ""
    height_px = screen_px[1]
    while len(readings) < len(LEVELS):
        level = LEVELS[len(readings)]
        words = (
            f"Patch {len(readings) + 1} of {len(LEVELS)}, level {level}. Reading: {typed}_\n"
            f"{complaint or 'Enter: next      Up arrow: back      Esc: no gamma'}"
        )
        frame = yield from stage.show(
            Rectangle((0, 0), (height_px / 2, height_px / 2), (level, level, level)),
            Text((0, round(-0.39 * height_px)), words, height_px / 45, (150, 150, 150)),
        )
        for key in frame.keys:
            complaint = ""
            if key.isdecimal() or key in _SIGNS:
                typed = (typed + _SIGNS.get(key, key))[:10]
            elif key == "backspace":
                typed = typed[:-1]
            elif key == "up" and readings:
                typed = f"{readings.pop().luminance:g}"
                on_change(readings)
                break
            elif key in ("return", "enter"):
                reading = Reading(f"patch {len(readings) + 1}", level, _number(typed))
                if not (complaint := _complaint([*readings, reading])):
                    readings.append(reading)
                    on_change(readings)
                typed = ""
                break


def _number(typed: str) -> float:
    try:
        return to_number(typed, decimal_comma=False)
    except ValueError:
        return math.nan


def _complaint(readings: list[Reading]) -> str:
    if math.isnan(readings[-1].luminance):
        return "Type a number."
    # The first patches may all be too dark for the photometer.
    if readings[-1].level > 32 and (fall := first_fall(readings[-2:])):
        return f"{fall_words(*fall)} Type it again, or go back with the up arrow."
    return ""
