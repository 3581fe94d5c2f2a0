"""Where the target fell on the retina in each trial: the fixations that the metrics rest on."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...analysis.movements.traces import Trace
from ...engine.gaze.velocity import after_gap, interval_ms, noise_deg, spans, velocity
from ...engine.geometry import Floats, Geometry, Point, signed_distance

# The definition of Maniglia et al. (2020).
_FASTEST_DEG_PER_S = 10
_SHORTEST_MS = 150
_SOONEST_MS = 100
# Velocity is smoothed until the tracker's noise adds this much, but over no more than 100 ms.
_NOISE_DEG_PER_S = 1.8
_WINDOWS_MS = (10, 100)
_LID_MS = 50
_UNMOVED_DEG = 0.5
# In half screens. To put a target near the edge on a PRL, the eye must leave the screen.
_FAR_OFF = 2
_LEAST_TRACKED = 0.5


class Target(NamedTuple):
    onset_ms: float
    offset_ms: float
    center_px: Point


@dataclass(frozen=True)
class Look:
    """One trial. Positions are those of the target, in degrees from the gaze."""

    fixations_deg: Floats
    # For each fixation: its start from the target's onset, and whether the target was visible.
    onsets_s: list[float]
    useful: list[bool]
    # Of all positions from the first fixation on, and a few of them about their mean.
    covariance: Floats | None
    scatter_deg: Floats

    @property
    def first_useful(self) -> int | None:
        return self.useful.index(True) if any(self.useful) else None


def looks_of(
    trace: Trace, targets: Iterable[Target], geometry: Geometry, outline_deg: Floats
) -> list[Look]:
    """Trials that have gaze for less than half of their time are left out."""
    step_ms, looks = interval_ms(trace.t_ms), []
    points_px = np.where(trace.far_off(geometry, _FAR_OFF)[:, None], np.nan, trace.points_px)
    for target in targets:
        part = slice(*trace.t_ms.searchsorted([target.onset_ms, target.offset_ms]))
        t_ms = trace.t_ms[part] - target.onset_ms
        retinal_deg = -geometry.to_deg(points_px[part], target.center_px)
        tracked_ms = np.isfinite(retinal_deg[:, 0]).sum() * step_ms
        if tracked_ms > _LEAST_TRACKED * (target.offset_ms - target.onset_ms):
            looks.append(_look(t_ms, retinal_deg, outline_deg, step_ms))
    return looks


def _look(t_ms: Floats, retinal_deg: Floats, outline_deg: Floats, step_ms: float) -> Look:
    # The slope through n samples has an SD of noise * sqrt(12 / n) / window.
    noise_ms = 1000 * noise_deg(retinal_deg) / _NOISE_DEG_PER_S
    window_ms = float(np.clip(math.cbrt(12 * step_ms * noise_ms**2), *_WINDOWS_MS))
    still = np.hypot(*velocity(t_ms, retinal_deg, window_ms).T) < _FASTEST_DEG_PER_S
    # Smoothing spreads a saccade over half a window on each side.
    fixations = [
        (start, stop)
        for start, stop in spans(still, after_gap(t_ms))
        if t_ms[stop - 1] - t_ms[start] + window_ms / 2 + step_ms >= _SHORTEST_MS
        and t_ms[start] >= _SOONEST_MS
    ]
    # The fixation that was under way at onset may go on after a blink.
    origin_deg = retinal_deg[np.isfinite(retinal_deg[:, 0]).argmax()]
    while fixations and math.dist(retinal_deg[fixations[0][0]], origin_deg) < _UNMOVED_DEG:
        del fixations[0]
    if not fixations:
        return Look(np.zeros((0, 2)), [], [], None, np.zeros((0, 2)))
    centers_deg = np.array([retinal_deg[start:stop].mean(axis=0) for start, stop in fixations])
    lids = np.ones(2 * round(_LID_MS / step_ms) + 1)
    blinking = np.convolve(np.isnan(retinal_deg[:, 0]), lids)[len(lids) // 2 :][: len(t_ms)] > 0
    blinking[slice(*fixations[0])] = False
    after_deg = retinal_deg[fixations[0][0] :][~blinking[fixations[0][0] :]]
    return Look(
        centers_deg,
        [float(t_ms[start]) / 1000 for start, _ in fixations],
        (signed_distance(outline_deg, *centers_deg.T) > 0).tolist(),
        np.cov(after_deg.T),
        after_deg[np.linspace(0, len(after_deg) - 1, 40).astype(int)] - after_deg.mean(axis=0),
    )
