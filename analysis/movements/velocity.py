"""Basic operations on gaze samples: their interval, gaps in time, velocity, and runs of samples."""

import numpy as np
from numpy.typing import NDArray

from ...engine.geometry import Floats

Mask = NDArray[np.bool_]

# A gap is a stretch of time without samples. It is longer than both of these.
SHORTEST_GAP_MS = 15
SHORTEST_GAP_INTERVALS = 2.5


def sampling_interval_ms(t_ms: Floats) -> float:
    """Return the median time between samples, or 1 ms if there are fewer than two."""
    return float(np.median(np.diff(t_ms))) if len(t_ms) > 1 else 1.0


def duration_ms(t_ms: Floats, start: int, stop: int, interval_ms: float) -> float:
    """Return how long the samples `start:stop` last. The last sample lasts one interval too."""
    return float(t_ms[stop - 1] - t_ms[start] + interval_ms)


def follows_gap(t_ms: Floats, interval_ms: float) -> Mask:
    """Return which samples are the first after a gap in time, of shape (samples,)."""
    longest_step_ms = max(SHORTEST_GAP_MS, SHORTEST_GAP_INTERVALS * interval_ms)
    return np.diff(t_ms, prepend=t_ms[:1]) > longest_step_ms


def velocity_deg_per_s(t_ms: Floats, points_deg: Floats, window_ms: float) -> Floats:
    """Return the horizontal and vertical velocity at each sample, of shape (samples, 2).

    Velocity is the slope of a line through the window that is centred on the sample. A window
    has at least three samples and never crosses a gap. One that holds lost gaze gives NaN.
    """
    interval_ms = sampling_interval_ms(t_ms)
    half_window = max(1, round(window_ms / 2 / interval_ms))
    ramp = np.arange(half_window, -half_window - 1, -1.0)

    def trend(values: Floats) -> Floats:
        """Return the least-squares slope in each window, times a factor that cancels below."""
        return np.convolve(np.pad(values, half_window, "edge"), ramp, "valid")

    velocities = np.full(points_deg.shape, np.nan)
    gaps = np.flatnonzero(follows_gap(t_ms, interval_ms))
    for stretch in np.split(np.arange(len(t_ms)), gaps):
        if len(stretch) > 1:
            time_trend = trend(t_ms[stretch] - t_ms[stretch[0]])
            deg_per_ms = [trend(axis) / time_trend for axis in points_deg[stretch].T]
            velocities[stretch] = 1000 * np.column_stack(deg_per_ms)
    velocities[np.isnan(points_deg[:, 0])] = np.nan
    return velocities


def spans(mask: Mask, breaks: Mask | None = None) -> list[tuple[int, int]]:
    """Return the start and the (exclusive) stop of each run of True in `mask`.

    A sample that is True in `breaks` starts a new run, even if the one before it is in `mask`.
    """
    joins_next = mask[:-1] & mask[1:]
    if breaks is not None:
        joins_next &= ~breaks[1:]
    starts = np.flatnonzero(mask & ~np.concatenate([[False], joins_next]))
    stops = np.flatnonzero(mask & ~np.concatenate([joins_next, [False]])) + 1
    return list(zip(starts.tolist(), stops.tolist(), strict=True))
