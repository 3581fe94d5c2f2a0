"""Read the CSV of SimpleGazeTracker, which GazeParser records with. Follows the format's manual.

A line that starts with "#" is a setting or a message. The other lines between #START_REC and
#STOP_REC are the samples of one recording, which has a clock of its own.
"""

import math
import re
from array import array
from pathlib import Path

from ....engine.config.sheets import to_number
from ....engine.errors import InputError
from .source import GazeFile, join_recordings
from .text import lines, warn_cut_off

# The cells of each "#NAME" line, by that name.
_Settings = dict[str, list[str]]

_ORIGINS = {"topleft": "top-left", "bottomleft": "bottom-left", "center": "center"}
# The names of each eye's x and y columns. A monocular file does not name its eye.
_EYE_COLUMNS = {"": ("X", "Y"), "left": ("LX", "LY"), "right": ("RX", "RY")}
# In place of a number the tracker writes why it has none, such as NOPUPIL.
_REASON_FOR_LOSS = re.compile("[A-Z_]{4,}")


def read_sgt(path: Path, recording: int | None) -> GazeFile:
    """Return the samples of one recording, counted from 1, or of all of them laid end to end."""
    settings, recordings = _parse_file(path)
    if recording:
        if recording > len(recordings):
            raise InputError(f"{path}: has only {len(recordings)} recording(s).")
        recordings = [recordings[recording - 1]]
    recordings = [values_by_eye for values_by_eye in recordings if values_by_eye]
    if not recordings:
        raise InputError(f"{path}: holds no gaze.")
    samples, notes = join_recordings(recordings)
    width_px = _numeric_setting(settings, "SCREEN_WIDTH")
    height_px = _numeric_setting(settings, "SCREEN_HEIGHT")
    return GazeFile(
        "SimpleGazeTracker CSV",
        samples,
        origin=_origin(path, settings),
        screen=(0, 0, width_px, height_px) if width_px and height_px else None,
        distance_cm=_numeric_setting(settings, "VIEWING_DISTANCE"),
        notes=[f"{note} --recording N reads one on its own clock." for note in notes],
    )


def _parse_file(path: Path) -> "tuple[_Settings, list[dict[str, array[float]]]]":
    """Return the settings, and for each recording each eye's t_ms, x and y, sample by sample."""
    settings: _Settings = {}
    recordings: list[dict[str, array[float]]] = []
    previous_ms = -math.inf
    in_recording = False
    for line_number, line in enumerate(lines(path), 1):
        cells = [cell.strip(' "\n') for cell in re.split("[,;\t]", line)]
        if cells[0] == "#START_REC":
            recordings.append({})
            previous_ms = -math.inf
            in_recording = True
        elif re.fullmatch(r"#[\w ]+", cells[0]):
            name = cells[0].removeprefix("#")
            settings[name] = [cell for cell in cells[1:] if cell]
            if name == "STOP_REC":
                in_recording = False
        elif in_recording and any(cells):
            if not line.endswith("\n"):
                warn_cut_off(path, line_number)
                continue
            columns = settings.get("DATAFORMAT") or _columns_of_old_versions(cells)
            try:
                previous_ms = _append_sample(recordings[-1], columns, cells, previous_ms)
            except ValueError as error:
                raise InputError(f"{path}, line {line_number}: {error}.") from None
    return settings, recordings


def _columns_of_old_versions(cells: list[str]) -> list[str]:
    """Return the columns of a file up to version 0.5.2, which has no DATAFORMAT or pupil size."""
    return ["T", "LX", "LY", "RX", "RY"] if len(cells) >= 5 else ["T", "X", "Y"]


def _append_sample(
    values_by_eye: "dict[str, array[float]]",
    columns: list[str],
    cells: list[str],
    previous_ms: float,
) -> float:
    """Append a line's t_ms, x and y to each eye that it has. Return that time."""
    # The tracker separates the channels of a USB input with semicolons, which adds cells.
    if any(cells[len(columns) :]) and not any(name.startswith("USBIO") for name in columns):
        raise ValueError("more cells than columns")
    row = dict(zip(columns, cells, strict=False))
    eyes = [eye for eye, (x, y) in _EYE_COLUMNS.items() if x in row and y in row]
    if not eyes:
        raise ValueError(f"a sample needs {', '.join(columns)}")
    t_ms = _parse_number(row.get("T", ""))
    # Written so that NaN fails too.
    if not t_ms >= previous_ms:
        raise ValueError("the time is missing or goes back")
    for eye in eyes:
        x_column, y_column = _EYE_COLUMNS[eye]
        sample = t_ms, _parse_number(row[x_column]), _parse_number(row[y_column])
        values_by_eye.setdefault(eye, array("d")).extend(sample)
    return t_ms


def _parse_number(cell: str) -> float:
    """Return a cell's number, or NaN if it is empty or gives a reason for lost gaze."""
    return math.nan if _REASON_FOR_LOSS.fullmatch(cell) else to_number(cell, decimal_comma=False)


def _origin(path: Path, settings: _Settings) -> str | None:
    """Return our name for the origin that the file gives, or None if it gives none."""
    written = "".join(settings.get("TRACKER_ORIGIN") or settings.get("SCREEN_ORIGIN", []))
    if written and written.lower() not in _ORIGINS:
        raise InputError(
            f'{path}: expected TopLeft, BottomLeft or Center as origin, not "{written}".'
        )
    return _ORIGINS.get(written.lower())


def _numeric_setting(settings: _Settings, name: str) -> float | None:
    """Return a setting's value, or None if it is absent or not a plain unsigned number."""
    # A decimal comma has split the number into two cells.
    text = ".".join(settings.get(name, []))
    return float(text) if re.fullmatch(r"\d+(\.\d*)?", text) else None
