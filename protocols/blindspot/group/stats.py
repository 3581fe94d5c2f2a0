"""Table 2 of Ling et al. (2021): how maps vary within and between observers."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from ....engine.config.sheets import Row, read_rows
from ....engine.geometry import Floats, Point

MEASURES = ("temporal", "up", "width", "height")
TABLE_COLUMNS = ("bs_center_x", "bs_center_y", "bs_width", "bs_height")
MAX_TABLE_BYTES = 10_000_000


@dataclass(frozen=True)
class Block:
    """One map. A left eye's is mirrored, so that x is temporal."""

    observer: str
    session: str
    # In the order of `MEASURES`.
    values_deg: tuple[float, ...]
    raw_deg: Sequence[Point] = ()
    final_deg: Sequence[Point] = ()
    visibility: dict[float, float] = field(default_factory=dict)
    eye: str = "right"
    # Which line of visibility the map follows, in words.
    threshold: str = "threshold not stated"


def observer_of(row: Row) -> str:
    """A spreadsheet may have saved participant 3 as 3.00."""
    return row.text("participant").removesuffix(".00").removesuffix(",00")


def read_blocks(path: Path) -> list[Block]:
    """Rows with no participant are a spreadsheet's summaries, and are passed over."""
    needed = {"participant", *TABLE_COLUMNS}
    expected = "the columns Participant, BS_Center_X, BS_Center_Y, BS_width and BS_height (degrees)"
    blocks = []
    for row in read_rows(path, lambda names: needed <= set(names), expected, MAX_TABLE_BYTES):
        if observer := observer_of(row):
            x, *rest = values = [row.number(column) for column in TABLE_COLUMNS]
            if not all(abs(value) < 45 for value in values):
                raise row.error("expected a centre and a size in degrees")
            session = row.text("session") if "session" in row.cells else ""
            eye = "left" if x < 0 else "right"
            blocks.append(Block(observer, session, (abs(x), *rest), eye=eye))
    return blocks


def standard_distance(points: Floats) -> float:
    """Equation 1 of the paper: the RMS distance from the mean."""
    return math.sqrt(np.var(points, axis=0).sum()) if len(points) > 1 else math.nan


def of_observer(blocks: Sequence[Block]) -> dict[str, float]:
    """What needs two blocks is NaN with one."""
    values = np.array([block.values_deg for block in blocks])
    row: dict[str, float] = {"blocks": len(blocks)}
    for name, column in zip(MEASURES, values.T, strict=True):
        row |= _summary(name, column, _sd(column))
    row["centre Stdist"] = standard_distance(values[:, :2])
    distances = np.hypot(*(values[:, :2] - values[:, :2].mean(axis=0)).T)
    row |= {"distance min": float(distances.min()), "distance max": float(distances.max())}
    for name in ("raw", "final"):
        corners = [getattr(block, f"{name}_deg") for block in blocks]
        cardinal = all(len(points) == 4 for points in corners)
        by_vertex = map(
            standard_distance, np.stack(list(map(_cardinal, corners)), axis=1) if cardinal else []
        )
        row[f"{name} sum Stdist"] = sum(by_vertex) if cardinal else math.nan
    return row


def average(rows: Sequence[dict[str, float]]) -> dict[str, float]:
    """As in the paper: means of means, ranges over all blocks, and the RMS of each spread."""
    found: dict[str, float] = {}
    for key in rows[0]:
        values = np.array([row[key] for row in rows], dtype=float)
        values = values[np.isfinite(values)]
        if key == "blocks":
            found[key] = int(values.sum())
        elif not len(values):
            found[key] = math.nan
        else:
            rules: dict[str, Any] = {"mean": np.mean, "min": np.min, "max": np.max}
            rule = rules.get(key.rpartition(" ")[2])
            found[key] = float(rule(values) if rule else np.sqrt(np.mean(values**2)))
    return found


def between_observers(rows: Sequence[dict[str, float]]) -> dict[str, float]:
    return {name: _sd(np.array([row[f"{name} mean"] for row in rows])) for name in MEASURES}


def _cardinal(points: Sequence[Point]) -> Floats:
    """Temporal, top, nasal, bottom."""
    corners = np.array(points, dtype=float)
    return corners[[*corners.argmax(axis=0), *corners.argmin(axis=0)]]


def _summary(name: str, values: Floats, sd: float) -> dict[str, float]:
    figures = {"mean": values.mean(), "min": values.min(), "max": values.max(), "SD": sd}
    return {f"{name} {key}": float(value) for key, value in figures.items()}


def _sd(values: Floats) -> float:
    return float(values.std(ddof=1)) if len(values) > 1 else math.nan
