"""The CSV of SimpleGazeTracker, which GazeParser records with. Follows the format's manual."""

import math
import re
from array import array
from pathlib import Path

import numpy as np

from ....engine.config.sheets import to_number
from ....engine.errors import InputError
from .source import Source, end_to_end
from .text import lines, warn_cut_off

_ORIGINS = {"topleft": "top-left", "bottomleft": "bottom-left", "center": "center"}
_EYES = {"": "", "L": "left", "R": "right"}
# In place of a number the tracker writes why it has none, such as NOPUPIL.
_REASON = re.compile("[A-Z_]{4,}")


def read_sgt(path: Path, recording: int | None) -> Source:
    settings: dict[str, list[str]] = {}
    recordings: list[dict[str, array[float]]] = []
    last_ms, recording_now = -math.inf, False
    for number, line in enumerate(lines(path), 1):
        cells = [cell.strip(' "\n') for cell in re.split("[,;\t]", line)]
        if cells[0] == "#START_REC":
            recordings.append({})
            last_ms, recording_now = -math.inf, True
        elif re.fullmatch(r"#[\w ]+", cells[0]):
            settings[cells[0][1:]] = [cell for cell in cells[1:] if cell]
            recording_now &= cells[0] != "#STOP_REC"
        elif recording_now and any(cells):
            if not line.endswith("\n"):
                warn_cut_off(path, number)
                continue
            names = settings.get("DATAFORMAT") or _old_columns(cells)
            try:
                last_ms = _add(recordings[-1], names, cells, last_ms)
            except ValueError as error:
                raise InputError(f"{path}, line {number}: {error}.") from None
    if recording and recording > len(recordings):
        raise InputError(f"{path}: has only {len(recordings)} recording(s).")
    chosen = [
        one for one in (recordings[recording - 1 : recording] if recording else recordings) if one
    ]
    if not chosen:
        raise InputError(f"{path}: holds no gaze.")
    samples, notes = end_to_end(
        [{eye: np.frombuffer(rows).reshape(-1, 3) for eye, rows in one.items()} for one in chosen]
    )
    notes = [f"{note} --recording N reads one on its own clock." for note in notes]
    origin = "".join(settings.get("TRACKER_ORIGIN") or settings.get("SCREEN_ORIGIN", []))
    if origin and origin.lower() not in _ORIGINS:
        raise InputError(
            f'{path}: expected TopLeft, BottomLeft or Center as origin, not "{origin}".'
        )
    width, height, distance_cm = (
        _setting(settings, key) for key in ("SCREEN_WIDTH", "SCREEN_HEIGHT", "VIEWING_DISTANCE")
    )
    screen = (0, 0, width, height) if width and height else None
    return Source(
        "SimpleGazeTracker CSV",
        samples,
        _ORIGINS.get(origin.lower()),
        screen,
        distance_cm,
        notes=notes,
    )


def _old_columns(cells: list[str]) -> list[str]:
    """Up to version 0.5.2 there is no DATAFORMAT, and no pupil size."""
    return ["T", "LX", "LY", "RX", "RY"] if len(cells) >= 5 else ["T", "X", "Y"]


def _add(
    rows: "dict[str, array[float]]", names: list[str], cells: list[str], last_ms: float
) -> float:
    # The tracker separates the channels of a USB input with semicolons.
    if any(cells[len(names) :]) and not any(name.startswith("USBIO") for name in names):
        raise ValueError("more cells than columns")
    named = dict(zip(names, cells, strict=False))
    eyes = [(eye, f"{e}X", f"{e}Y") for e, eye in _EYES.items() if {f"{e}X", f"{e}Y"} <= set(named)]
    if not eyes:
        raise ValueError(f"a sample needs {', '.join(names)}")
    t_ms = _number(named.get("T", ""))
    if not last_ms <= t_ms:
        raise ValueError("the time is missing or goes back")
    for eye, x, y in eyes:
        rows.setdefault(eye, array("d")).extend((t_ms, _number(named[x]), _number(named[y])))
    return t_ms


def _number(cell: str) -> float:
    return math.nan if _REASON.fullmatch(cell) else to_number(cell, decimal_comma=False)


def _setting(settings: dict[str, list[str]], key: str) -> float | None:
    found = re.fullmatch(r"\d+(\.\d*)?", ".".join(settings.get(key, [])))
    return float(found[0]) if found else None
