"""The statistics of Table 2 of Ling et al. (2021): how maps vary within and between observers."""

import math
from collections.abc import Sequence

import numpy as np

from ....engine.geometry import Floats, Point
from .blocks import MEASURES, Block

# One row of Table 2, by the headings of its columns, such as "width mean" or "centre Stdist".
Statistics = dict[str, float]


def standard_distance(points: Floats) -> float:
    """Return the RMS distance of points, of shape (n, 2), from their mean. It is NaN for one point.

    This is "Stdist", equation 1 of the paper.
    """
    return math.sqrt(np.var(points, axis=0).sum()) if len(points) > 1 else math.nan


def sample_sd(values: Floats) -> float:
    """Return the SD with n - 1 degrees of freedom, or NaN for a single value."""
    return float(values.std(ddof=1)) if len(values) > 1 else math.nan


def within_observer(blocks: Sequence[Block]) -> Statistics:
    """Return the statistics of one eye's blocks. With one block, each SD and Stdist is NaN."""
    measures_deg = np.array([block.measures_deg for block in blocks])
    statistics: Statistics = {"blocks": len(blocks)}
    for name, values in zip(MEASURES, measures_deg.T, strict=True):
        statistics[f"{name} mean"] = float(values.mean())
        statistics[f"{name} min"] = float(values.min())
        statistics[f"{name} max"] = float(values.max())
        statistics[f"{name} SD"] = sample_sd(values)

    centers_deg = measures_deg[:, :2]
    x, y = (centers_deg - centers_deg.mean(axis=0)).T
    distances_deg = np.hypot(x, y)
    return statistics | {
        "centre Stdist": standard_distance(centers_deg),
        "distance min": float(distances_deg.min()),
        "distance max": float(distances_deg.max()),
        "raw sum Stdist": _summed_stdist([block.raw_points_deg for block in blocks]),
        "final sum Stdist": _summed_stdist([block.final_points_deg for block in blocks]),
    }


def average(rows: Sequence[Statistics]) -> Statistics:
    """Return the row that sums up those rows, by the paper's rule for each column."""
    return {
        heading: _combine(heading, np.array([row[heading] for row in rows], dtype=float))
        for heading in rows[0]
    }


def sds_between_observers(rows: Sequence[Statistics]) -> dict[str, float]:
    """Return the SD of the observers' means, for each of `MEASURES`."""
    return {name: sample_sd(np.array([row[f"{name} mean"] for row in rows])) for name in MEASURES}


def _combine(heading: str, values: Floats) -> float:
    """Return a column's total of blocks, mean of means, overall extreme, or RMS of spreads.

    Values that are NaN are left out.
    """
    known = values[np.isfinite(values)]
    if heading == "blocks":
        return int(known.sum())
    if not len(known):
        return math.nan
    if heading.endswith(" mean"):
        return float(known.mean())
    if heading.endswith(" min"):
        return float(known.min())
    if heading.endswith(" max"):
        return float(known.max())
    return float(np.sqrt(np.mean(known**2)))


def _summed_stdist(maps_deg: Sequence[Sequence[Point]]) -> float:
    """Return the sum of each cardinal border point's Stdist over the maps.

    It is NaN unless every map has exactly those four points.
    """
    if any(len(points_deg) != 4 for points_deg in maps_deg):
        return math.nan
    # Shape (4, maps, 2).
    by_point = np.stack([_in_cardinal_order(points_deg) for points_deg in maps_deg], axis=1)
    return sum(standard_distance(points_deg) for points_deg in by_point)


def _in_cardinal_order(points_deg: Sequence[Point]) -> Floats:
    """Return four border points in the order temporal, top, nasal, bottom."""
    points = np.array(points_deg, dtype=float)
    temporal, top = points.argmax(axis=0)
    nasal, bottom = points.argmin(axis=0)
    return points[[temporal, top, nasal, bottom]]
