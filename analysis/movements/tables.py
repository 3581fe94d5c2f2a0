"""Gaze samples from a run folder or a table."""

import math
from pathlib import Path

import numpy as np

from ...engine.config.sheets import Row, read_rows, to_number
from ...engine.errors import InputError
from ...engine.gaze.buffer import make_samples
from ...engine.geometry import Floats, Point
from ...engine.recording.folder import read_gaze

MAX_CSV_BYTES = 500_000_000
LING_LOST_PX = 99999
_PLAIN = ("t_ms", "x_px", "y_px")


def read_recording(path: Path, screen_px: tuple[int, int]) -> Floats:
    """Samples from a run folder, a CSV of t_ms, x_px, y_px, or a tracking CSV of Ling et al."""
    samples = read_gaze(path) if path.is_dir() else _read_csv(path, screen_px)
    if not len(samples):
        raise InputError(f"{path}: holds no gaze.")
    return samples


def _read_csv(path: Path, screen_px: tuple[int, int]) -> Floats:
    def is_header(names: list[str]) -> bool:
        return set(_PLAIN) <= set(names) or {"global_time", "gaze"} <= set(names)

    expected = "the columns t_ms, x_px and y_px, or global_time and gaze"
    samples: list[tuple[float, float, float]] = []
    for row in read_rows(path, is_header, expected, MAX_CSV_BYTES):
        if "t_ms" in row.cells:
            t_ms, x_px, y_px = map(row.number, _PLAIN)
            sample = t_ms / 1000, x_px - screen_px[0] / 2, screen_px[1] / 2 - y_px
        else:
            sample = (row.number("global_time"), *ling_gaze_px(row))
        if math.isnan(sample[0]) or (samples and sample[0] < samples[-1][0]):
            raise row.error("the time is missing or goes back")
        samples.append(sample)
    table = np.array(samples).reshape(-1, 3)
    return make_samples(table[:, 0], table[:, 1:])


def ling_gaze_px(row: Row) -> Point:
    """The `gaze` cell of a tracking CSV of Ling et al."""
    try:
        parts = row.cells["gaze"].strip("[]() ").split(",")
        x_px, y_px = (to_number(part, decimal_comma=False) for part in parts)
    except ValueError:
        raise row.error(f'gaze "{row.cells["gaze"][:40]}" is not a pair of numbers') from None
    return (math.nan, math.nan) if x_px == LING_LOST_PX else (x_px, y_px)
