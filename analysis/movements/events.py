"""Fixations, saccades and blinks in a whole recording. Its thresholds follow its own noise."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ...engine.gaze.velocity import Mask, after_gap, interval_ms, spans, velocity
from ...engine.geometry import Floats

KINDS = ("fixation", "saccade", "pso", "blink", "artefact", "lost")
_FIXATION, _SACCADE, _PSO, _BLINK, _ARTEFACT, _LOST = range(len(KINDS))
_Labels = NDArray[np.int8]

_WINDOW_MS = 8
# Speeds in degrees a second: at least the first, and at least the second times the median speed.
_PEAK = (45, 6)
_EDGE = (22, 2.5)
_QUIET = (18, 2.5)
_SHORTEST_SACCADE_MS = 8
_LONGEST_PSO_MS = 50
_PSO_PAUSE_MS = 8
_SHORTEST_BLINK_MS = 20
_LID_PAUSE_MS = 20
_LONGEST_LID_MS = 200
_SHORTEST_FIXATION_MS = 30


@dataclass(frozen=True)
class GazeEvent:
    """Samples `start` up to `stop`. A "pso" is the oscillation after a saccade."""

    kind: str
    start: int
    stop: int
    peak_deg_per_s: float


def detect_events(
    t_ms: Floats, points_deg: Floats, implausible: Mask | None = None
) -> list[GazeEvent]:
    """Every sample gets one event. `points_deg` has shape (n, 2), with NaN for lost gaze."""
    lost, breaks = np.isnan(points_deg[:, 0]), after_gap(t_ms)
    if implausible is not None:
        points_deg = np.where(implausible[:, None], np.nan, points_deg)
    velocities = velocity(t_ms, points_deg, _WINDOW_MS)
    speeds = np.hypot(*velocities.T)
    known = np.isfinite(speeds)
    usual = float(np.median(speeds[known])) if known.any() else 0.0
    peak, edge, quiet = (max(least, times * usual) for least, times in (_PEAK, _EDGE, _QUIET))
    step_ms = interval_ms(t_ms)

    labels = np.where(known, _FIXATION, _ARTEFACT).astype(np.int8)
    for start, stop in spans(np.isnan(points_deg[:, 0])):
        if t_ms[stop - 1] - t_ms[start] + step_ms >= _SHORTEST_BLINK_MS:
            limits = quiet, _LID_PAUSE_MS, _LONGEST_LID_MS
            first = _last_restless(t_ms, speeds, start, -1, *limits)
            labels[first : _last_restless(t_ms, speeds, stop - 1, 1, *limits) + 1] = _ARTEFACT
    for start, stop in spans(lost):
        long = t_ms[stop - 1] - t_ms[start] + step_ms >= _SHORTEST_BLINK_MS
        labels[start:stop] = _BLINK if long else _LOST

    for start, stop in spans(speeds > peak, breaks):
        top = start + int(speeds[start:stop].argmax())
        if labels[top] != _FIXATION:
            continue
        first, last = (_saccade_edge(velocities, labels, breaks, top, way, edge) for way in (-1, 1))
        if t_ms[last] - t_ms[first] + step_ms < _SHORTEST_SACCADE_MS:
            continue
        labels[first : last + 1] = _SACCADE
        calm = _last_restless(t_ms, speeds, last, 1, quiet, _PSO_PAUSE_MS, _LONGEST_PSO_MS)
        after = labels[last + 1 : calm + 1]
        # An oscillation is slower than its saccade. What is faster is another saccade.
        if len(after) and not speeds[last + 1 : calm + 1].max() > speeds[top]:
            after[after == _FIXATION] = _PSO

    for start, stop in spans(labels == _FIXATION, breaks):
        if t_ms[stop - 1] - t_ms[start] + step_ms < _SHORTEST_FIXATION_MS:
            wobbling = start and labels[start - 1] in (_SACCADE, _PSO)
            labels[start:stop] = _PSO if wobbling else _ARTEFACT
    events = [
        GazeEvent(kind, start, stop, float(speeds[start:stop].max()))
        for number, kind in enumerate(KINDS)
        for start, stop in spans(labels == number, breaks & ~lost)
    ]
    return sorted(events, key=lambda event: event.start)


def _saccade_edge(
    velocities: Floats, labels: _Labels, breaks: Mask, top: int, way: int, edge: float
) -> int:
    """The furthest sample that still moves in the direction of the fastest."""
    right, up = (velocities[top] / math.hypot(*velocities[top])).tolist()
    at = top
    while 0 <= at + way < len(labels) and labels[at + way] == _FIXATION:
        x, y = velocities[at + way].tolist()
        if breaks[max(at, at + way)] or x * right + y * up < edge:
            break
        at += way
    return at


def _last_restless(
    t_ms: Floats, speeds: Floats, at: int, way: int, quiet: float, pause_ms: float, most_ms: float
) -> int:
    """Going that way from `at`, the last sample that is not quiet before the eye pauses."""
    last, origin_ms = at, t_ms[at]
    while 0 <= (at := at + way) < len(t_ms) and abs(t_ms[at] - origin_ms) <= most_ms:
        if not speeds[at] < quiet:
            last = at
        elif abs(t_ms[at] - t_ms[last]) >= pause_ms:
            break
    return last
