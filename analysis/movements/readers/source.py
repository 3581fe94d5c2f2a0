"""What a reader finds in a gaze file, and the options with which the user describes one."""

import math
from array import array
from dataclasses import dataclass, field

import numpy as np

from ....engine.geometry import Floats

# The units that a table's times and positions may have.
MS_PER_UNIT = {"s": 1000.0, "ms": 1.0, "us": 1e-3, "ns": 1e-6}
UNITS = ("px", "fraction", "deg")

_MOST_SHIFTS_LISTED = 5


@dataclass(frozen=True)
class ReadOptions:
    """The user's options for reading a gaze file. All but `recording` describe a table."""

    # The names of the time, x and y columns. One name for both x and y is a column of pairs.
    columns: tuple[str, ...] = ()
    # A key of `MS_PER_UNIT`.
    time_unit: str | None = None
    # The unit of positions: one of `UNITS`.
    unit: str | None = None
    # The name of a column, and then the values in it that mark a good sample.
    valid: tuple[str, ...] = ()
    # The one recording to read of a SimpleGazeTracker file, counted from 1.
    recording: int | None = None


@dataclass
class GazeFile:
    """The samples of a gaze file in its own coordinates, and what it says about those."""

    # For messages, such as "EyeLink ASC".
    format_name: str
    # For each eye, t_ms, x and y, of shape (samples, 3). The eye is "" if the file names none.
    samples: dict[str, Floats]
    # "top-left", "bottom-left" or "center". None if the file does not say.
    origin: str | None = None
    # Left, top, right and bottom of the screen in pixels, if the file gives them.
    screen: tuple[float, ...] | None = None
    distance_cm: float | None = None
    # The unit of x and y: one of `UNITS`.
    unit: str = "px"
    # Whether lost gaze may have been written as a number, such as -32768, and not yet be NaN.
    may_have_lost_codes: bool = True
    # What was assumed or changed in reading, in sentences for the user.
    notes: list[str] = field(default_factory=list)


def as_rows(values: "array[float]") -> Floats:
    """Return a view, of shape (samples, 3), of times, x and y that follow one another."""
    return np.frombuffer(values).reshape(-1, 3)


def join_recordings(
    recordings: "list[dict[str, array[float]]]",
) -> tuple[dict[str, Floats], list[str]]:
    """Return each eye's samples of several recordings on one clock, and a note if times changed.

    A recording whose clock started again is shifted, in place and by whole seconds, to begin one
    to two seconds after the one before it.
    """
    tables = [{eye: as_rows(values) for eye, values in eyes.items()} for eyes in recordings]
    shifts = []
    previous_end_ms = -math.inf
    for number, rows_by_eye in enumerate(tables, 1):
        start_ms = min(rows[0, 0] for rows in rows_by_eye.values())
        if start_ms < previous_end_ms:
            shift_ms = 1000 * math.ceil((previous_end_ms - start_ms) / 1000 + 1)
            shifts.append(f"{shift_ms} ms to recording {number}")
            for rows in rows_by_eye.values():
                rows[:, 0] += shift_ms
        previous_end_ms = max(rows[-1, 0] for rows in rows_by_eye.values())

    samples = {}
    for eye in sorted({eye for rows_by_eye in tables for eye in rows_by_eye}):
        parts = [rows_by_eye[eye] for rows_by_eye in tables if eye in rows_by_eye]
        # A single part may be large, and needs no copy.
        samples[eye] = parts[0] if len(parts) == 1 else np.concatenate(parts)
    notes = [_describe_shifts(shifts, len(recordings))] if shifts else []
    return samples, notes


def _describe_shifts(shifts: list[str], recording_count: int) -> str:
    listed = ", ".join(shifts[:_MOST_SHIFTS_LISTED])
    if len(shifts) > _MOST_SHIFTS_LISTED:
        listed += " and so on"
    return (
        f"Its {recording_count} recordings have clocks of their own, and are laid end to end by "
        f"adding {listed}."
    )
