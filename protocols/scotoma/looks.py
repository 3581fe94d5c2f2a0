"""Where the target fell on the retina in each trial: the fixations that the metrics rest on."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...analysis.movements.events import Detection, detect
from ...analysis.movements.traces import Trace
from ...engine.geometry import Floats, Geometry, Point, signed_distance

# The fixations that Maniglia et al. (2020) count.
_FASTEST_DEG_PER_S = 10
_SHORTEST_MS = 150
_SOONEST_MS = 100
_ORIGIN_MS = 50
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


def events_in(trace: Trace, geometry: Geometry) -> Detection:
    return detect(trace.t_ms, trace.points_px, geometry, _FAR_OFF)


def looks_of(
    trace: Trace,
    targets: Iterable[Target],
    geometry: Geometry,
    outline_deg: Floats,
    found: Detection | None = None,
) -> list[Look]:
    """Trials that have usable gaze for less than half of their time are left out."""
    found = found or events_in(trace, geometry)
    step_ms, fixations, looks = found.step_ms, _fixations(trace, found), []
    for target in targets:
        first, last = trace.t_ms.searchsorted([target.onset_ms, target.offset_ms])
        t_ms, points_px = trace.t_ms[first:last] - target.onset_ms, trace.points_px[first:last]
        retinal_deg = -geometry.to_deg(points_px, target.center_px)
        far_off = (2 * np.abs(points_px) / geometry.size_px > _FAR_OFF).any(axis=1)
        retinal_deg[far_off | found.too_noisy[first:last]] = np.nan
        tracked_ms = np.isfinite(retinal_deg[:, 0]).sum() * step_ms
        if tracked_ms > _LEAST_TRACKED * (target.offset_ms - target.onset_ms):
            begun = fixations[slice(*fixations[:, 0].searchsorted([first, last]))]
            own = (np.minimum(begun, last) - first).tolist()
            looks.append(_look(t_ms, retinal_deg, own, outline_deg, step_ms))
    return looks


def _fixations(trace: Trace, found: Detection) -> NDArray[np.intp]:
    """The start and stop of each. A loss too short for a blink does not end one."""
    joined: list[list[int]] = []
    stopped_ms = -math.inf
    for event in found.events:
        goes_on = trace.t_ms[event.start] - stopped_ms < 2.5 * found.step_ms
        if event.kind == "fixation":
            if not goes_on:
                joined.append([event.start, event.stop])
            joined[-1][1] = event.stop
        resting = event.kind == "fixation" or (event.kind == "lost" and goes_on)
        stopped_ms = trace.t_ms[event.stop - 1] if resting else -math.inf
    return np.array(joined, np.intp).reshape(-1, 2)


def _drift_deg_per_s(t_ms: Floats, points_deg: Floats) -> float:
    known = np.isfinite(points_deg[:, 0])
    if known.sum() < 2:
        return math.inf
    return 1000 * math.hypot(*np.polyfit(t_ms[known], points_deg[known], 1)[0])


def _look(
    t_ms: Floats, retinal_deg: Floats, begun: list[list[int]], outline_deg: Floats, step_ms: float
) -> Look:
    fixations = [
        (start, stop)
        for start, stop in begun
        if t_ms[stop - 1] - t_ms[start] + step_ms >= _SHORTEST_MS
        and t_ms[start] >= _SOONEST_MS
        and _drift_deg_per_s(t_ms[start:stop], retinal_deg[start:stop]) < _FASTEST_DEG_PER_S
    ]
    places_deg = [np.nanmean(retinal_deg[start:stop], axis=0) for start, stop in fixations]
    # The fixation that was under way at onset may go on after a blink or a microsaccade.
    known_deg = retinal_deg[np.isfinite(retinal_deg[:, 0])]
    origin_deg = np.median(known_deg[: math.ceil(_ORIGIN_MS / step_ms)], axis=0)
    while fixations and math.dist(places_deg[0], origin_deg) < _UNMOVED_DEG:
        del fixations[0], places_deg[0]
    if not fixations:
        return Look(np.zeros((0, 2)), [], [], None, np.zeros((0, 2)))
    centers_deg = np.array(places_deg)
    lids = np.ones(2 * round(_LID_MS / step_ms) + 1)
    blinking = np.convolve(np.isnan(retinal_deg[:, 0]), lids)[len(lids) // 2 :][: len(t_ms)] > 0
    blinking[slice(*fixations[0])] = np.isnan(retinal_deg[slice(*fixations[0]), 0])
    after_deg = retinal_deg[fixations[0][0] :][~blinking[fixations[0][0] :]]
    return Look(
        centers_deg,
        [float(t_ms[start]) / 1000 for start, _ in fixations],
        (signed_distance(outline_deg, *centers_deg.T) > 0).tolist(),
        np.cov(after_deg.T),
        after_deg[np.linspace(0, len(after_deg) - 1, 40).astype(int)] - after_deg.mean(axis=0),
    )
