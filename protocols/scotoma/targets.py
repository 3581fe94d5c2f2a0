"""Read the table of targets that `gaze metrics` needs with another program's gaze file."""

import math
from pathlib import Path

import numpy as np

from ...analysis.movements.traces import from_origin
from ...engine.config.sheets import Row, read_rows
from ...engine.config.table import MAX_TRIALS
from ...engine.errors import InputError
from ...engine.geometry import Geometry, as_point
from .fixations import Target

_REQUIRED_COLUMNS = ("onset_ms", "x_px", "y_px")
_MAX_TABLE_BYTES = 10_000_000


def read_targets(path: Path, geometry: Geometry, origin: str) -> tuple[list[Target], float | None]:
    """Return the targets in a CSV, and the participant's acuity in logMAR if it gives one.

    The table's positions are pixels from `origin`: "top-left", "bottom-left" or "center". A
    target's `offset_ms` is NaN if the table gives none.
    """

    def is_header(names: list[str]) -> bool:
        return set(_REQUIRED_COLUMNS) <= set(names)

    expected = "the columns onset_ms, x_px and y_px, and if you have them offset_ms and logmar"
    targets: list[Target] = []
    logmar = None
    for row in read_rows(path, is_header, expected, _MAX_TABLE_BYTES):
        onset_ms, x_px, y_px = map(row.number, _REQUIRED_COLUMNS)
        offset_ms = _optional_number(row, "offset_ms")
        row_logmar = _optional_number(row, "logmar")
        if any(map(math.isnan, (onset_ms, x_px, y_px))):
            raise row.error("onset_ms, x_px or y_px is missing")
        if offset_ms <= onset_ms:
            raise row.error("offset_ms is not after onset_ms")
        center_px = as_point(from_origin(np.array([x_px, y_px]), origin, geometry))
        if not geometry.on_screen(center_px):
            raise row.error(
                "the target is off the screen. Are x_px and y_px in pixels? If so, check --rig "
                "and --origin"
            )
        if not math.isnan(row_logmar):
            if logmar is not None and row_logmar != logmar:
                raise row.error("logmar differs from that of an earlier row")
            logmar = row_logmar
        if len(targets) == MAX_TRIALS:
            raise row.error(f"more than the limit of {MAX_TRIALS} trials")
        targets.append(Target(onset_ms, offset_ms, center_px))
    if not targets:
        raise InputError(f"{path}: holds no target.")
    return targets, logmar


def fill_in_offsets(targets: list[Target], end_ms: float) -> list[Target]:
    """Return the targets by onset. One without an offset stays until the next, or `end_ms`."""
    in_order = sorted(targets)
    next_onsets_ms = [*(target.onset_ms for target in in_order[1:]), end_ms]
    filled = []
    for target, next_onset_ms in zip(in_order, next_onsets_ms, strict=True):
        if math.isnan(target.offset_ms):
            filled.append(target._replace(offset_ms=max(target.onset_ms, next_onset_ms)))
        else:
            filled.append(target)
    return filled


def table_cautions(path: Path, targets: list[Target], geometry: Geometry, origin: str) -> list[str]:
    """Return warnings if the targets, as they were read, lack offsets or seem not to be pixels."""
    cautions = []
    if any(math.isnan(target.offset_ms) for target in targets):
        cautions.append(
            f"{path.name} lacks offset_ms, so each target is taken to stay until the next. If "
            "there were pauses, fixations in them count too, and the metrics are wrong."
        )

    # Fractions, percentages or degrees, read as pixels, all fall close to the origin.
    origin_px = from_origin(np.zeros(2), origin, geometry)
    largest = np.abs(np.array([target.center_px for target in targets]) - origin_px).max()
    if origin == "center":
        screen_edge_deg = geometry.to_deg(np.divide(geometry.size_px, 2)).max()
        suspiciously_small = 0 < largest <= screen_edge_deg
    else:
        largest_percentage = 100
        suspiciously_small = largest <= largest_percentage
    if suspiciously_small:
        likely_unit = "fractions of the screen" if largest <= 1 else "degrees or percentages"
        cautions.append(
            f"No x_px or y_px in {path.name} is over {largest:.3g}. Are they in pixels? If they "
            f"are {likely_unit}, the metrics are wrong."
        )
    return cautions


def _optional_number(row: Row, column: str) -> float:
    """Return a cell's number, or NaN if it is empty or the table has no such column."""
    return row.number(column) if column in row.cells else math.nan
