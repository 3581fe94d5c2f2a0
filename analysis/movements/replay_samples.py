"""Read the gaze samples of a run folder or a simple CSV, in the form that the engine replays."""

import math
from pathlib import Path

import numpy as np

from ...engine.config.sheets import Row, read_rows, to_number
from ...engine.errors import InputError
from ...engine.gaze.buffer import make_samples
from ...engine.geometry import Floats, Point
from ...engine.recording.folder import read_gaze

MAX_CSV_BYTES = 500_000_000
# What the tracking files of Ling et al. have as x where gaze is lost.
LING_LOST_PX = 99999

_PLAIN_COLUMNS = ("t_ms", "x_px", "y_px")
_LING_COLUMNS = ("global_time", "gaze")


def read_recording(path: Path, screen_px: tuple[int, int]) -> Floats:
    """Return a row for each gaze sample, which begins with t_s, x_px and y_px.

    Positions are from the screen centre with y up, and NaN where gaze is lost. `path` is a run
    folder, a tracking CSV of Ling et al., or a CSV of t_ms, x_px and y_px from the top left.
    """
    samples = read_gaze(path) if path.is_dir() else _read_csv(path, screen_px)
    if not len(samples):
        raise InputError(f"{path}: holds no gaze.")
    return samples


def _read_csv(path: Path, screen_px: tuple[int, int]) -> Floats:
    def is_header(names: list[str]) -> bool:
        return set(_PLAIN_COLUMNS) <= set(names) or set(_LING_COLUMNS) <= set(names)

    expected = "the columns t_ms, x_px and y_px, or global_time and gaze"
    width_px, height_px = screen_px
    samples: list[tuple[float, float, float]] = []
    previous_s = -math.inf
    for row in read_rows(path, is_header, expected, MAX_CSV_BYTES):
        if "t_ms" in row.cells:
            t_ms, from_left_px, from_top_px = map(row.number, _PLAIN_COLUMNS)
            t_s = t_ms / 1000
            x_px = from_left_px - width_px / 2
            y_px = height_px / 2 - from_top_px
        else:
            t_s = row.number("global_time")
            x_px, y_px = _ling_gaze_px(row)
        if math.isnan(t_s) or t_s < previous_s:
            raise row.error("the time is missing or goes back")
        previous_s = t_s
        samples.append((t_s, x_px, y_px))
    table = np.array(samples).reshape(-1, 3)
    return make_samples(table[:, 0], table[:, 1:])


def _ling_gaze_px(row: Row) -> Point:
    """Return the pair in the `gaze` cell of a tracking CSV of Ling et al., or NaNs if lost."""
    try:
        parts = row.cells["gaze"].strip("[]() ").split(",")
        x_px, y_px = (to_number(part, decimal_comma=False) for part in parts)
    except ValueError:
        raise row.error(f'gaze "{row.cells["gaze"][:40]}" is not a pair of numbers') from None
    return (math.nan, math.nan) if x_px == LING_LOST_PX else (x_px, y_px)
