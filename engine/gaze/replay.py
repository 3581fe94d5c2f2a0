"""A recording played back as a gaze source, at its own pace."""

import csv
import math
from collections.abc import Callable
from pathlib import Path

import numpy as np

from ..config.files import read_text
from ..errors import InputError
from ..geometry import Floats, Point
from ..recording.folder import read_gaze
from .ring import make_samples

MAX_CSV_BYTES = 500_000_000
_LING_LOST_PX = 99999
_Row = dict[str, str]


class ReplayGaze:
    """The first sample is due at the first poll. After the last, gaze goes stale."""

    def __init__(self, samples: Floats) -> None:
        self._samples = samples
        self._due_s = samples[:, 0] - samples[0, 0]
        self._start_s: float | None = None
        self._next = 0

    def poll(self, now_s: float) -> Floats:
        if self._start_s is None:
            self._start_s = now_s
            self._due_s += now_s
        start, self._next = self._next, int(self._due_s.searchsorted(now_s, side="right"))
        samples = self._samples[start : self._next].copy()
        samples[:, 0] = self._due_s[start : self._next]
        return samples

    def on_frame(self, mouse_gaze_px: Point | None) -> None:
        pass

    def calibrate(self) -> None:
        pass


def read_recording(path: Path, screen_px: tuple[int, int]) -> Floats:
    """Samples from a run folder, a CSV of t_ms, x_px, y_px, or a tracking CSV of Ling et al."""
    samples = read_gaze(path) if path.is_dir() else _read_csv(path, screen_px)
    if not len(samples):
        raise InputError(f"{path}: holds no gaze to replay.")
    return samples


def _read_csv(path: Path, screen_px: tuple[int, int]) -> Floats:
    lines = read_text(path, MAX_CSV_BYTES).split("\n")
    # The header may follow a title or a spreadsheet's "sep=" line.
    for header_at, line in enumerate(lines[:20]):
        delimiter = max(",;\t|", key=line.count)
        header = [name.strip().strip('"').strip().lower() for name in line.split(delimiter)]
        if parse := _row_parser(header, screen_px):
            return _read_rows(path, lines, header_at, header, delimiter, parse)
    raise InputError(f"{path}: expected the columns t_ms, x_px and y_px, or global_time and gaze.")


def _read_rows(
    path: Path,
    lines: list[str],
    header_at: int,
    header: list[str],
    delimiter: str,
    parse: Callable[[_Row], tuple[float, float, float]],
) -> Floats:
    rows: list[tuple[float, float, float]] = []
    reader = csv.reader(lines[header_at + 1 :], delimiter=delimiter, skipinitialspace=True)
    try:
        for cells in reader:
            if not "".join(cells).strip():
                continue
            if "".join(cells[len(header) :]).strip():
                raise ValueError("more cells than columns")
            if delimiter != ",":
                cells = [cell if "[" in cell else cell.replace(",", ".") for cell in cells]
            row = parse(dict.fromkeys(header, "") | dict(zip(header, cells, strict=False)))
            if not math.isfinite(row[0]) or (rows and row[0] < rows[-1][0]):
                raise ValueError("the time is missing or goes back")
            rows.append(row)
    except (ValueError, csv.Error) as error:
        raise InputError(f"{path}, line {header_at + 1 + reader.line_num}: {error}.") from None
    table = np.array(rows).reshape(-1, 3)
    return make_samples(table[:, 0], table[:, 1:])


def _row_parser(
    header: list[str], screen_px: tuple[int, int]
) -> Callable[[_Row], tuple[float, float, float]] | None:
    def top_left(row: _Row) -> tuple[float, float, float]:
        t_ms, x_px, y_px = (_number(row[name]) for name in ("t_ms", "x_px", "y_px"))
        return t_ms / 1000, x_px - screen_px[0] / 2, screen_px[1] / 2 - y_px

    def ling(row: _Row) -> tuple[float, float, float]:
        x_px, y_px = (_number(part) for part in row["gaze"].strip("[]() ").split(","))
        if x_px == _LING_LOST_PX:
            x_px = y_px = math.nan
        return _number(row["global_time"]), x_px, y_px

    if {"t_ms", "x_px", "y_px"} <= set(header):
        return top_left
    return ling if {"global_time", "gaze"} <= set(header) else None


def _number(cell: str) -> float:
    cell = cell.strip()
    if cell.lower() in ("", ".", "na", "n/a", "#n/a", "null"):
        return math.nan
    try:
        return float(cell.replace("\u2212", "-"))
    except ValueError:
        raise ValueError(f'"{cell[:40]}" is not a number') from None
