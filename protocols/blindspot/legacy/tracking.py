"""The original's frame-by-frame files, as frames, gaze and trials."""

import math
from collections.abc import Iterator
from itertools import groupby
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ....analysis.movements.tables import LING_LOST_PX
from ....engine.errors import InputError
from ....engine.frame import Event
from ....engine.recording.arrays import FRAME, GAZE
from .grid import Grid

PHASES = ("HT", "VT", "HD", "Staircase", "Validation")


def frames_and_gaze(grid: Grid, refresh_hz: float) -> tuple[NDArray[Any], NDArray[Any]]:
    """The original kept one sample for each frame."""
    frames, gaze = np.zeros(len(grid.rows), FRAME), np.zeros(len(grid.rows), GAZE)
    for row, (t_s, point) in enumerate(
        zip(*map(grid.column, ("global_time", "gaze")), strict=True)
    ):
        try:
            x_px, y_px = (math.nan,) * 2 if point is None or point[0] == LING_LOST_PX else point
            gaze[row] = float(t_s), float(x_px), float(y_px), math.nan, math.nan
        except (TypeError, ValueError, LookupError):
            raise InputError(
                f"{grid.source}, row {row + 1}: expected a time, and gaze as [x, y]."
            ) from None
    if not (np.diff(gaze["t_s"]) >= 0).all():
        raise InputError(f"{grid.source}: global_time goes back. Was the file sorted?")
    frames["t_s"], frames["focused"] = gaze["t_s"], True
    frames["pointer_x_px"] = frames["pointer_y_px"] = frames["gaze_age_ms"] = math.nan
    frames["fixating"] = _truths(grid, "good_fixation")
    if "stimulus_display" in map(str.lower, grid.columns):
        timed = frames["timed"] = _truths(grid, "stimulus_display")
        # Between trials it wrote no rows, so only gaps within a stimulus are late frames.
        frames["late"][1:] = timed[1:] & timed[:-1] & (np.diff(gaze["t_s"]) > 1.5 / refresh_hz)
    return frames, gaze


def trials(
    grid: Grid, frames: NDArray[Any], first_frame: int, *, seen_code: int
) -> Iterator[Event]:
    """Each stimulus with the first arrow key after it."""
    buttons, responses = grid.column("button"), grid.column("recorded_response")
    conditions = grid.column("condition") if "condition" in grid.columns else [None] * len(buttons)
    times_s = frames["t_s"].tolist()
    onset: int | None = None
    for shown, group in groupby(range(len(frames)), key=frames["timed"].tolist().__getitem__):
        rows = list(group)
        if shown:
            onset = rows[0]
            continue
        answer = next((row for row in rows if responses[row] is not None), None)
        if answer is None:
            answer = next((row for row in rows if buttons[row] in ("left", "right")), None)
        if onset is not None and answer is not None:
            accepted = responses[answer] is not None
            yield {
                "event": "trial",
                "frame": first_frame + answer,
                "t_s": times_s[answer],
                "condition": conditions[onset],
                "seen": responses[answer] == seen_code if accepted else buttons[answer] == "right",
                "accepted": accepted,
                "fault": None if accepted else "fixation",
                "onset_frame": first_frame + onset,
                "onset_s": times_s[onset],
                "offset_s": times_s[rows[0]],
                "late_frames": int(frames["late"][onset : rows[0]].sum()),
                "response_s": times_s[answer] - times_s[rows[0]],
            }


def _truths(grid: Grid, column: str) -> NDArray[np.bool_]:
    cells = grid.column(column)
    for row, cell in enumerate(cells, 1):
        if cell not in (True, False):
            raise InputError(f"{grid.source}, row {row}: {column}: expected True or False.")
    return np.array(cells, dtype=bool)
