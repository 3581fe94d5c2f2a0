"""Where the target fell on the retina in each trial: the fixations that the metrics rest on.

Positions in degrees are those of the target, measured from the point of gaze. docs/gaze.md states
the rules under "Metrics", and says which are those of Maniglia et al. (2020).
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...analysis.movements.events import Detection, detect, is_far_off
from ...analysis.movements.traces import Trace
from ...analysis.movements.velocity import SHORTEST_GAP_INTERVALS, Mask, duration_ms
from ...engine.geometry import Floats, Geometry, Point, signed_distance

# The fixations that Maniglia et al. (2020) count: slow, long, and not too soon after the onset.
_FASTEST_DRIFT_DEG_PER_S = 10
_SHORTEST_FIXATION_MS = 150
_EARLIEST_FIXATION_MS = 100

# The other rules are ours.
# The eye has not yet responded to the target while gaze is within `_UNMOVED_DEG` of where it was at
# the onset. That position is the median of the first `_ONSET_GAZE_MS` of gaze.
_UNMOVED_DEG = 0.5
_ONSET_GAZE_MS = 50
# Fixation stability leaves out this much on each side of lost gaze, where the lid moves.
_EYELID_MS = 50
# Gaze counts up to this far from the centre. To put a target near the edge on a preferred retinal
# locus, the eye must leave the screen.
_FAR_OFF_HALF_SCREENS = 2
# A trial needs usable gaze for more than this proportion of its time.
_LEAST_TRACKED_PROPORTION = 0.5

# The samples of each trial that are kept for the chart of fixation stability.
_SCATTER_SAMPLES = 40


class Target(NamedTuple):
    """When a trial's target was shown, on the clock of the gaze, and where on the screen."""

    onset_ms: float
    offset_ms: float
    # From the screen's centre, with y up.
    center_px: Point


@dataclass(frozen=True)
class TrialGaze:
    """The fixations that count in one trial. Positions are the target's, from the point of gaze."""

    # The mean position in each fixation, of shape (fixations, 2).
    fixations_deg: Floats
    # The start of each fixation, from the target's onset.
    onsets_s: list[float]
    # Whether each fixation was useful: it left the target's centre outside the scotoma.
    useful: list[bool]
    # The (2, 2) covariance of all positions from the first fixation on. None without a fixation.
    covariance_deg2: Floats | None
    # Some of those positions about their mean, of shape (samples, 2).
    scatter_deg: Floats

    @property
    def has_fixation(self) -> bool:
        return len(self.fixations_deg) > 0

    @property
    def first_useful(self) -> int | None:
        """Return the index of the first useful fixation, or None if no fixation was useful."""
        return self.useful.index(True) if any(self.useful) else None


def detect_events(trace: Trace, geometry: Geometry) -> Detection:
    """Detect eye movements, with the wider limit on off-screen gaze that a scotoma needs."""
    return detect(trace.t_ms, trace.points_px, geometry, far_off=_FAR_OFF_HALF_SCREENS)


def fixations_by_trial(
    trace: Trace,
    targets: Iterable[Target],
    geometry: Geometry,
    outline_deg: Floats,
    detection: Detection | None = None,
) -> list[TrialGaze]:
    """Return the fixations made while each target was shown.

    A trial is left out unless it has usable gaze for more than half of its time. `outline_deg` is
    the scotoma's, of shape (points, 2). Events are detected unless `detection` has them.
    """
    detection = detection or detect_events(trace, geometry)
    interval_ms = detection.interval_ms
    all_fixations = _join_fixations(trace, detection)
    trials = []
    for target in targets:
        start, stop = trace.t_ms.searchsorted([target.onset_ms, target.offset_ms])
        points_px = trace.points_px[start:stop]
        # The target as seen from the gaze is the opposite of the gaze as seen from the target.
        target_deg = -geometry.to_deg(points_px, target.center_px)
        far_off = is_far_off(points_px, geometry, _FAR_OFF_HALF_SCREENS)
        target_deg[far_off | detection.too_noisy[start:stop]] = np.nan

        tracked_ms = np.isfinite(target_deg[:, 0]).sum() * interval_ms
        if tracked_ms > _LEAST_TRACKED_PROPORTION * (target.offset_ms - target.onset_ms):
            t_ms = trace.t_ms[start:stop] - target.onset_ms
            fixations = _fixations_begun_within(all_fixations, start, stop)
            trials.append(_measure_trial(t_ms, target_deg, fixations, outline_deg, interval_ms))
    return trials


def _join_fixations(trace: Trace, detection: Detection) -> NDArray[np.intp]:
    """Return the start and stop index of each fixation, of shape (fixations, 2).

    Fixations are joined into one if only a loss too short for a blink lies between them.
    """
    fixations: list[list[int]] = []
    longest_step_ms = SHORTEST_GAP_INTERVALS * detection.interval_ms
    # The time of the last sample so far of a fixation that may go on. None if there is none.
    open_until_ms = None
    for event in detection.events:
        continues = (
            open_until_ms is not None and trace.t_ms[event.start] - open_until_ms < longest_step_ms
        )
        if event.kind == "fixation" and continues:
            fixations[-1][1] = event.stop
        elif event.kind == "fixation":
            fixations.append([event.start, event.stop])
        may_go_on = event.kind == "fixation" or (event.kind == "lost" and continues)
        open_until_ms = trace.t_ms[event.stop - 1] if may_go_on else None
    return np.array(fixations, np.intp).reshape(-1, 2)


def _fixations_begun_within(fixations: NDArray[np.intp], start: int, stop: int) -> list[slice]:
    """Return the fixations that begin in the samples `start:stop`, as slices of those samples.

    A fixation that goes on beyond them is cut off there.
    """
    first, after_last = fixations[:, 0].searchsorted([start, stop])
    bounds = np.minimum(fixations[first:after_last], stop) - start
    return [
        slice(fixation_start, fixation_stop) for fixation_start, fixation_stop in bounds.tolist()
    ]


def _measure_trial(
    t_ms: Floats,
    target_deg: Floats,
    fixations: list[slice],
    outline_deg: Floats,
    interval_ms: float,
) -> TrialGaze:
    """Select the fixations that count in one trial, and measure them.

    `t_ms` counts from the target's onset. `target_deg` has the shape (samples, 2), with NaN where
    gaze is unusable.
    """
    fixations = [
        fixation for fixation in fixations if _counts(fixation, t_ms, target_deg, interval_ms)
    ]
    fixations = _drop_unmoved(fixations, target_deg, interval_ms)
    if not fixations:
        return TrialGaze(
            fixations_deg=np.zeros((0, 2)),
            onsets_s=[],
            useful=[],
            covariance_deg2=None,
            scatter_deg=np.zeros((0, 2)),
        )
    means_deg = np.array([np.nanmean(target_deg[fixation], axis=0) for fixation in fixations])
    outside_scotoma = signed_distance(outline_deg, means_deg[:, 0], means_deg[:, 1]) > 0
    stability_deg = _samples_for_stability(target_deg, fixations[0], interval_ms)
    evenly_spaced = np.linspace(0, len(stability_deg) - 1, _SCATTER_SAMPLES).astype(int)
    return TrialGaze(
        fixations_deg=means_deg,
        onsets_s=[float(t_ms[fixation.start]) / 1000 for fixation in fixations],
        useful=outside_scotoma.tolist(),
        covariance_deg2=np.cov(stability_deg.T),
        scatter_deg=stability_deg[evenly_spaced] - stability_deg.mean(axis=0),
    )


def _counts(fixation: slice, t_ms: Floats, target_deg: Floats, interval_ms: float) -> bool:
    """Return whether a fixation meets the criteria of Maniglia et al. (2020)."""
    return (
        duration_ms(t_ms, fixation.start, fixation.stop, interval_ms) >= _SHORTEST_FIXATION_MS
        and t_ms[fixation.start] >= _EARLIEST_FIXATION_MS
        and _drift_deg_per_s(t_ms[fixation], target_deg[fixation]) < _FASTEST_DRIFT_DEG_PER_S
    )


def _drift_deg_per_s(t_ms: Floats, points_deg: Floats) -> float:
    """Return the speed of a line fitted through the known points. Infinite with fewer than two."""
    known = np.isfinite(points_deg[:, 0])
    if known.sum() < 2:
        return math.inf
    slopes_deg_per_ms, _ = np.polyfit(t_ms[known], points_deg[known], 1)
    return 1000 * math.hypot(*slopes_deg_per_ms)


def _drop_unmoved(fixations: list[slice], target_deg: Floats, interval_ms: float) -> list[slice]:
    """Return the fixations from the first one that has left the position at the target's onset.

    The fixation that was under way at the onset may go on after a blink or a microsaccade.
    """
    known_deg = target_deg[np.isfinite(target_deg[:, 0])]
    at_onset_deg = np.median(known_deg[: math.ceil(_ONSET_GAZE_MS / interval_ms)], axis=0)
    for index, fixation in enumerate(fixations):
        if math.dist(np.nanmean(target_deg[fixation], axis=0), at_onset_deg) >= _UNMOVED_DEG:
            return fixations[index:]
    return []


def _samples_for_stability(target_deg: Floats, first_fixation: slice, interval_ms: float) -> Floats:
    """Return the positions from the first fixation on, without lost gaze and the samples near it.

    Within the first fixation, only the lost samples themselves are left out.
    """
    lost = np.isnan(target_deg[:, 0])
    excluded = _widen(lost, round(_EYELID_MS / interval_ms))
    excluded[first_fixation] = lost[first_fixation]
    excluded[: first_fixation.start] = True
    return target_deg[~excluded]


def _widen(mask: Mask, samples: int) -> Mask:
    """Return a mask in which each run of True is longer by that many samples on both sides."""
    counts = np.convolve(mask, np.ones(2 * samples + 1))
    return counts[samples : samples + len(mask)] > 0
