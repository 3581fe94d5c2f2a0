"""Velocity and noise of a recording, and spans of its samples."""

import numpy as np
from numpy.typing import NDArray

from ...engine.geometry import Floats

Mask = NDArray[np.bool_]
_SHORTEST_GAP_MS = 15


def interval_ms(t_ms: Floats) -> float:
    return float(np.median(np.diff(t_ms))) if len(t_ms) > 1 else 1.0


def after_gap(t_ms: Floats) -> Mask:
    """The samples that follow a hole in time."""
    return np.diff(t_ms, prepend=t_ms[:1]) > max(_SHORTEST_GAP_MS, 2.5 * interval_ms(t_ms))


def noise_deg(points_deg: Floats) -> float:
    """The SD from sample to sample along an axis. Saccades are too rare to move a median."""
    steps_deg = np.hypot(*np.diff(points_deg, axis=0).T)
    steps_deg = steps_deg[np.isfinite(steps_deg)]
    return float(np.median(steps_deg)) / 1.665 if len(steps_deg) else 0.0


def velocity(t_ms: Floats, points_deg: Floats, window_ms: float) -> Floats:
    """The slope of a line through each window, in degrees a second. NaN if it holds lost gaze."""
    reach = max(1, round(window_ms / 2 / interval_ms(t_ms)))
    weights = np.arange(reach, -reach - 1, -1.0)
    slopes = np.full(points_deg.shape, np.nan)
    for part in np.split(np.arange(len(t_ms)), np.flatnonzero(after_gap(t_ms))):
        if len(part) > 1:
            t, x, y = (
                np.convolve(np.pad(values, reach, "edge"), weights, "valid")
                for values in (t_ms[part] - t_ms[part[0]], *points_deg[part].T)
            )
            slopes[part] = 1000 * np.column_stack([x / t, y / t])
    slopes[np.isnan(points_deg[:, 0])] = np.nan
    return slopes


def spans(mask: Mask, breaks: Mask | None = None) -> list[tuple[int, int]]:
    """Start and stop of each run of True. One of `breaks` starts a new run."""
    joined = mask[1:] & mask[:-1] & (True if breaks is None else ~breaks[1:])
    starts = np.flatnonzero(mask & ~np.append(False, joined))
    stops = np.flatnonzero(mask & ~np.append(joined, False)) + 1
    return list(zip(starts.tolist(), stops.tolist(), strict=True))
