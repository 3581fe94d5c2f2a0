"""Velocity, smoothed as much as a block of gaze needs, and the thresholds that suit its noise.

docs/gaze.md states these rules under "Events" and "Noisy and slow trackers".
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...engine.geometry import Floats
from .velocity import duration_ms, follows_gap, sampling_interval_ms, spans, velocity_deg_per_s


class _Threshold(NamedTuple):
    """A speed threshold that has a floor, and rises with the median speed of the block."""

    floor_deg_per_s: float
    times_median: float

    def deg_per_s(self, median_deg_per_s: float) -> float:
        return max(self.floor_deg_per_s, self.times_median * median_deg_per_s)


_PEAK = _Threshold(floor_deg_per_s=45, times_median=6)
_EDGE = _Threshold(floor_deg_per_s=22, times_median=2.5)
_REST = _Threshold(floor_deg_per_s=18, times_median=2.5)
# In noisy data the median speed is the tracker's and not the eye's. The tails of such noise are
# known, so thresholds are then set in SDs of the velocity.
_PEAK_SDS = 5
_REST_SDS = 2.8
# The median absolute value of a normal variable with a mean of 0, in SDs.
_MEDIAN_ABSOLUTE_SDS = 0.6745

# The smoothing windows to try, until one can detect a saccade of the wanted amplitude.
_WINDOWS_MS = (8, 12, 16, 24, 32, 48, 64)
_WANTED_RESOLUTION_DEG = 1.3
# A small saccade's peak speed is about its amplitude over this time.
_SMALL_SACCADE_MS = 17
# A line fitted through a window makes a step this many times as steep as its mean slope.
_STEP_STEEPENING = 1.5


@dataclass(frozen=True)
class Motion:
    """The eye's velocity in a block of samples, and the speed thresholds for that block."""

    # In degrees a second, of shapes (samples, 2) and (samples,). NaN at and near lost gaze.
    velocities: Floats
    speeds: Floats
    # A saccade is faster than `peak_threshold` somewhere, and extends down to `edge_threshold`.
    peak_threshold: float
    edge_threshold: float
    # Below this speed the eye is at rest.
    rest_threshold: float
    # The samples that were added to each side of the shortest window, because of noise.
    extra_smoothing: int
    # The amplitude of the smallest saccade that reaches `peak_threshold` through that window.
    resolution_deg: float


def measure_motion(t_ms: Floats, points_deg: Floats, interval_ms: float) -> Motion:
    """Return velocities and thresholds from the shortest window that shows small saccades.

    If no window does, the one with the finest resolution is used. `points_deg` has the shape
    (samples, 2), with NaN for lost gaze.
    """
    half_windows = sorted({max(1, round(window_ms / 2 / interval_ms)) for window_ms in _WINDOWS_MS})
    candidates: list[Motion] = []
    for half_window in half_windows:
        window_ms = 2 * half_window * interval_ms
        extra_smoothing = half_window - half_windows[0]
        velocities = velocity_deg_per_s(t_ms, points_deg, window_ms)
        speeds = np.sqrt(velocities[:, 0] ** 2 + velocities[:, 1] ** 2)
        if extra_smoothing and not np.isfinite(speeds).any():
            # Every window of this length holds lost gaze.
            break
        motion = _set_thresholds(velocities, speeds, window_ms, extra_smoothing)
        candidates.append(motion)
        # Once the threshold is at its floor, more smoothing can only hide saccades.
        at_floor = motion.peak_threshold == _PEAK.floor_deg_per_s
        if motion.resolution_deg <= _WANTED_RESOLUTION_DEG or at_floor:
            break
    return min(candidates, key=lambda motion: motion.resolution_deg)


def _set_thresholds(
    velocities: Floats, speeds: Floats, window_ms: float, extra_smoothing: int
) -> Motion:
    """Return these velocities with the thresholds, and the resolution, that their noise allows."""
    known = np.isfinite(speeds)
    median_speed = float(np.median(speeds[known])) if known.any() else 0.0
    peak_threshold = _PEAK.deg_per_s(median_speed)
    rest_threshold = _REST.deg_per_s(median_speed)
    if extra_smoothing:
        # One axis is often much noisier than the other, so the noisier one counts.
        median_absolute = max(float(np.median(np.abs(axis[known]))) for axis in velocities.T)
        velocity_sd = median_absolute / _MEDIAN_ABSOLUTE_SDS
        peak_threshold = max(_PEAK.floor_deg_per_s, _PEAK_SDS * velocity_sd)
        rest_threshold = max(rest_threshold, _REST_SDS * velocity_sd)
    smoothed_saccade_ms = math.hypot(window_ms / _STEP_STEEPENING, _SMALL_SACCADE_MS)
    return Motion(
        velocities=velocities,
        speeds=speeds,
        peak_threshold=peak_threshold,
        edge_threshold=_EDGE.deg_per_s(median_speed),
        rest_threshold=rest_threshold,
        extra_smoothing=extra_smoothing,
        resolution_deg=peak_threshold * smoothed_saccade_ms / 1000,
    )


def interpolate_short_losses(
    t_ms: Floats, points_deg: Floats, interval_ms: float, shorter_than_ms: float
) -> Floats:
    """Return the points, of shape (samples, 2), with a straight line across each short loss.

    Otherwise one lost sample would blank the velocity of a whole window. A loss stays NaN if it
    touches a gap in time or an end of the block.
    """
    lost = np.isnan(points_deg[:, 0])
    if not lost.any() or lost.all():
        return points_deg
    after_gap = follows_gap(t_ms, sampling_interval_ms(t_ms))
    to_fill = np.zeros(len(t_ms), bool)
    for start, stop in spans(lost):
        if start > 0 and stop < len(t_ms) and not after_gap[start : stop + 1].any():
            to_fill[start:stop] = duration_ms(t_ms, start, stop, interval_ms) < shorter_than_ms
    filled_deg = points_deg.copy()
    for axis in filled_deg.T:
        axis[to_fill] = np.interp(t_ms[to_fill], t_ms[~lost], axis[~lost])
    return filled_deg
