"""The original's tracking files, which have a row for each frame, as frames, gaze and trials."""

import math
from collections.abc import Iterator, Sequence
from itertools import groupby

import numpy as np
from numpy.typing import NDArray

from ....analysis.movements.replay_samples import LING_LOST_PX
from ....engine.errors import InputError
from ....engine.frame import Event
from ....engine.recording.arrays import FRAME, GAZE
from .sheet import Sheet

# The original's name for each sweep of border paths.
PHASE_OF_SWEEP = {"first_horizontal": "HT", "vertical": "VT", "last_horizontal": "HD"}
# The parts of a block, in their order. Each has a tracking file.
PHASES = (*PHASE_OF_SWEEP.values(), "Staircase", "Validation")
# The `recorded_response` that means "seen", which is opposite in the two files. The other of 0 and
# 1 means "not seen".
SEEN_CODES = {"Staircase": 0, "Validation": 1}
# A frame was dropped if two rows are more than so many refresh intervals apart.
_DROPPED_AFTER_FRAMES = 1.5


def frames_and_gaze(sheet: Sheet, refresh_hz: float) -> tuple[NDArray[np.void], NDArray[np.void]]:
    """Return a tracking file as rows of `FRAME` and of `GAZE`: one gaze sample for each frame."""
    gaze = _gaze_samples(sheet)
    frames = np.zeros(len(sheet.rows), FRAME)
    frames["t_s"] = gaze["t_s"]
    frames["focused"] = True
    for unknown in ("pointer_x_px", "pointer_y_px", "gaze_age_ms"):
        frames[unknown] = math.nan
    frames["fixating"] = _boolean_column(sheet, "good_fixation")
    if "stimulus_display" in map(str.lower, sheet.columns):
        showing = _boolean_column(sheet, "stimulus_display")
        frames["timed"] = showing
        # Between trials the original wrote no rows, so only gaps within a stimulus are dropped
        # frames.
        after_gap = np.diff(gaze["t_s"]) > _DROPPED_AFTER_FRAMES / refresh_hz
        # A recording calls a dropped frame "late", and a trial's count of them "late_frames".
        frames["late"][1:] = showing[1:] & showing[:-1] & after_gap
    return frames, gaze


def _gaze_samples(sheet: Sheet) -> NDArray[np.void]:
    """Return each row's time and gaze as `GAZE`, without pupil size or tracker time."""
    gaze = np.zeros(len(sheet.rows), GAZE)
    cells = zip(sheet.column("global_time"), sheet.column("gaze"), strict=True)
    for row, (time, point) in enumerate(cells):
        try:
            t_s = _as_float(time)
            x_px, y_px = _as_gaze_px(point)
        except (TypeError, ValueError, LookupError):
            raise InputError(
                f"{sheet.source}, row {row + 1}: expected a time, and gaze as [x, y]."
            ) from None
        # The last two fields are the pupil's size and the tracker's time.
        gaze[row] = t_s, x_px, y_px, math.nan, math.nan
    if not (np.diff(gaze["t_s"]) >= 0).all():
        raise InputError(f"{sheet.source}: global_time goes back. Was the file sorted?")
    return gaze


def _as_float(cell: object) -> float:
    if not isinstance(cell, int | float | str):
        raise TypeError("not a number")
    return float(cell)


def _as_gaze_px(cell: object) -> tuple[float, float]:
    """Return a cell of the gaze column as x and y, which are NaN if gaze was lost."""
    if cell is None:
        return math.nan, math.nan
    if not isinstance(cell, Sequence):
        raise TypeError("not a pair")
    if cell[0] == LING_LOST_PX:
        return math.nan, math.nan
    x_px, y_px = cell
    return float(x_px), float(y_px)


def _boolean_column(sheet: Sheet, column: str) -> NDArray[np.bool_]:
    """Return a column of True and False. Raise `InputError` if it holds anything else."""
    cells = sheet.column(column)
    for row, cell in enumerate(cells, 1):
        if cell not in (True, False):
            raise InputError(f"{sheet.source}, row {row}: {column}: expected True or False.")
    return np.array(cells, dtype=bool)


def trial_records(
    sheet: Sheet, frames: NDArray[np.void], first_frame: int, *, seen_code: int
) -> Iterator[Event]:
    """Yield a `trial` record for each stimulus in a tracking file that has a response after it.

    `frames` are the file's own, and `first_frame` is the number that the first has in the whole
    run. A trial with an arrow key and no recorded response was rejected for broken fixation.
    `seen_code` is the file's entry in `SEEN_CODES`.
    """
    buttons = sheet.column("button")
    responses = sheet.column("recorded_response")
    conditions = sheet.column("condition") if "condition" in sheet.columns else None
    times_s = frames["t_s"].tolist()
    for onset, rows_after in _presentations(frames["timed"].tolist()):
        offset = rows_after[0]
        recorded = [row for row in rows_after if responses[row] is not None]
        pressed = [row for row in rows_after if buttons[row] in ("left", "right")]
        if recorded:
            response_row = recorded[0]
            seen = responses[response_row] == seen_code
        elif pressed:
            response_row = pressed[0]
            seen = buttons[response_row] == "right"
        else:
            continue
        yield {
            "event": "trial",
            "frame": first_frame + response_row,
            "t_s": times_s[response_row],
            "condition": conditions[onset] if conditions else None,
            "seen": seen,
            "accepted": bool(recorded),
            "fault": None if recorded else "fixation",
            "onset_frame": first_frame + onset,
            "onset_s": times_s[onset],
            "offset_s": times_s[offset],
            "late_frames": int(frames["late"][onset:offset].sum()),
            "response_s": times_s[response_row] - times_s[offset],
        }


def _presentations(showing: list[bool]) -> Iterator[tuple[int, list[int]]]:
    """Yield the row of each stimulus's onset, and the rows from its offset up to the next one."""
    onset = None
    for is_showing, group in groupby(range(len(showing)), key=lambda row: showing[row]):
        rows = list(group)
        if is_showing:
            onset = rows[0]
        elif onset is not None:
            yield onset, rows
