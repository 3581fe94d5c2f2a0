"""The table of events that `gaze events` writes."""

import math
from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np

from ...engine.geometry import Floats, Geometry
from ...engine.version import FORMAT
from .events import Detection, GazeEvent, detect
from .traces import Trace

EVENT_COLUMNS = (
    *("kind", "eye", "onset_ms", "offset_ms", "duration_ms", "x_px", "y_px", "x_deg", "y_deg"),
    *("amplitude_deg", "direction_deg", "peak_deg_per_s", "format"),
)
_SLOW_MS = 14


def ends_px(trace: Trace, event: GazeEvent) -> Floats:
    """Where it starts and ends. In noisy data, a saccade's ends are means of the samples beyond."""
    ends = trace.points_px[[event.start, event.stop - 1]]
    if event.kind == "saccade" and event.widened:
        before = trace.points_px[max(0, event.start - event.widened) : event.start + 1]
        after = trace.points_px[event.stop - 1 : event.stop + event.widened]
        ends = np.array([np.nanmean(before, axis=0), np.nanmean(after, axis=0)])
    return ends


def event_rows(
    trace: Trace, geometry: Geometry, found: Detection | None = None
) -> Iterator[list[Any]]:
    """A fixation's place is its mean, and that of any other event its end."""
    found = found or detect(trace.t_ms, trace.points_px, geometry)
    events = found.events
    ends = np.reshape([ends_px(trace, event) for event in events], (-1, 2, 2))
    places_px = ends[:, 1].copy()
    for place_px, event in zip(places_px, events, strict=True):
        if event.kind == "fixation":
            place_px[:] = trace.points_px[event.start : event.stop].mean(axis=0)
    onsets_ms = trace.t_ms[[event.start for event in events]]
    offsets_ms = trace.t_ms[[event.stop - 1 for event in events]]
    x, y = np.diff(geometry.to_deg(ends), axis=1)[:, 0].T
    path = np.hypot(x, y), np.degrees(np.arctan2(y, x)), [event.peak_deg_per_s for event in events]
    # As trackers count it, the last sample lasts one interval too.
    durations_ms = offsets_ms - onsets_ms + found.step_ms
    figures = np.column_stack([durations_ms, places_px, geometry.to_deg(places_px), *path]).round(3)
    for event, onset_ms, offset_ms, own in zip(events, onsets_ms, offsets_ms, figures, strict=True):
        cells = (None if math.isnan(value) else value for value in own.tolist())
        yield [event.kind, trace.eye, float(onset_ms), float(offset_ms), *cells, FORMAT]


def cautions_of(found: Detection) -> list[str]:
    """With what matters only to those who measure saccades."""
    slow = (
        f"At {1000 / found.step_ms:.0f} Hz a saccade has only a few samples. Its duration and peak "
        "speed are rough, and small ones can be missed."
    )
    return [*found.cautions, *([slow] if found.step_ms > _SLOW_MS else [])]


def counted(found: Detection) -> str:
    kinds = Counter(event.kind for event in found.events)
    if found.too_noisy.any() and not kinds["fixation"]:
        return f"too noisy to count fixations and saccades, {kinds['blink']} blinks"
    return ", ".join(f"{kinds[kind]} {kind}s" for kind in ("fixation", "saccade", "blink"))
