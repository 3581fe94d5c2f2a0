"""Velocity, smoothed as much as a stretch of gaze needs, and the thresholds that suit its noise."""

import math
from dataclasses import dataclass

import numpy as np

from ...engine.geometry import Floats
from .velocity import after_gap, spans, velocity

_WINDOWS_MS = (8, 12, 16, 24, 32, 48, 64)
# Speeds in degrees a second: at least the first, and at least the second times the median speed.
_PEAK = (45, 6)
_EDGE = (22, 2.5)
_QUIET = (18, 2.5)
# In noisy data the median is the tracker's and not the eye's, and the tails are known: SDs.
_PEAK_SDS, _QUIET_SDS = 5, 2.8
# A small saccade's peak speed is about its amplitude over this time.
_SMALL_SACCADE_MS = 17
_FINE_DEG = 1.3


@dataclass(frozen=True)
class Motion:
    """Velocities and thresholds, in degrees a second."""

    velocities: Floats
    speeds: Floats
    peak: float
    edge: float
    quiet: float
    # The samples that noise has added to each side of the window.
    widened: int
    # The smallest saccade that reaches `peak` through that window.
    resolution_deg: float


def motion_of(t_ms: Floats, points_deg: Floats, step_ms: float) -> Motion:
    """By the shortest window that shows small saccades, or else by the one that comes nearest."""
    reaches = sorted({max(1, round(window_ms / 2 / step_ms)) for window_ms in _WINDOWS_MS})
    tried: list[Motion] = []
    for reach in reaches:
        velocities = velocity(t_ms, points_deg, 2 * reach * step_ms)
        speeds = np.sqrt(velocities[:, 0] ** 2 + velocities[:, 1] ** 2)
        known = np.isfinite(speeds)
        if tried and not known.any():
            break
        usual = float(np.median(speeds[known])) if known.any() else 0.0
        peak, edge, quiet = (max(least, times * usual) for least, times in (_PEAK, _EDGE, _QUIET))
        if tried:
            # One axis is often much noisier than the other.
            sd = max(float(np.median(np.abs(axis[known]))) for axis in velocities.T) / 0.6745
            peak, quiet = max(_PEAK[0], _PEAK_SDS * sd), max(quiet, _QUIET_SDS * sd)
        # A line through a window makes a step 1.5 times as steep as its mean.
        resolution_deg = peak * math.hypot(2 * reach * step_ms / 1.5, _SMALL_SACCADE_MS) / 1000
        widened = reach - reaches[0]
        tried.append(Motion(velocities, speeds, peak, edge, quiet, widened, resolution_deg))
        if resolution_deg <= _FINE_DEG or peak == _PEAK[0]:
            break
    return min(tried, key=lambda motion: motion.resolution_deg)


def bridged(t_ms: Floats, points_deg: Floats, step_ms: float, under_ms: float) -> Floats:
    """With a straight line across each short loss, which would else blank a whole window."""
    lost = np.isnan(points_deg[:, 0])
    if not lost.any() or lost.all():
        return points_deg
    breaks, short = after_gap(t_ms), np.zeros(len(t_ms), bool)
    for start, stop in spans(lost):
        if start > 0 and stop < len(t_ms) and not breaks[start : stop + 1].any():
            short[start:stop] = t_ms[stop - 1] - t_ms[start] + step_ms < under_ms
    points_deg = points_deg.copy()
    for axis in points_deg.T:
        axis[short] = np.interp(t_ms[short], t_ms[~lost], axis[~lost])
    return points_deg
