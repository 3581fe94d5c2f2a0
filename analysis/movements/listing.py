"""The table of events that `gaze events` writes, and the counts and warnings that it prints."""

import math
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...engine.geometry import Floats, Geometry
from ...engine.version import FORMAT
from .events import Detection, GazeEvent, detect
from .traces import Trace

# Samples further apart than this, or about 70 Hz, describe a saccade only roughly.
_SLOW_INTERVAL_MS = 14
_DECIMALS = 3


class EventRow(NamedTuple):
    """One event as a row of the table. A figure is None if lost gaze leaves it unknown."""

    kind: str
    eye: str
    # The times of the first and the last sample.
    onset_ms: float
    offset_ms: float
    duration_ms: float | None
    # A fixation's mean position, or any other event's end. From the screen centre, with y up.
    x_px: float | None
    y_px: float | None
    x_deg: float | None
    y_deg: float | None
    # From the event's start to its end. The direction runs anticlockwise from the right.
    amplitude_deg: float | None
    direction_deg: float | None
    peak_deg_per_s: float | None
    format: int


EVENT_COLUMNS = EventRow._fields


def ends_px(trace: Trace, event: GazeEvent) -> Floats:
    """Return the positions at which an event starts and ends, as the rows of a (2, 2) array.

    In noisy data, each end of a saccade is averaged with the samples just outside it.
    """
    first, last = event.start, event.stop - 1
    if event.kind != "saccade" or not event.extra_smoothing:
        return trace.points_px[[first, last]]
    before_px = trace.points_px[max(0, first - event.extra_smoothing) : first + 1]
    after_px = trace.points_px[last : last + 1 + event.extra_smoothing]
    return np.array([np.nanmean(before_px, axis=0), np.nanmean(after_px, axis=0)])


def event_rows(
    trace: Trace, geometry: Geometry, detection: Detection | None = None
) -> Iterator[EventRow]:
    """Yield a row for each event of a trace. The events are detected unless they are given."""
    detection = detection or detect(trace.t_ms, trace.points_px, geometry)
    events = detection.events
    onsets_ms = trace.t_ms[[event.start for event in events]]
    offsets_ms = trace.t_ms[[event.stop - 1 for event in events]]
    # As trackers count it, the last sample lasts one interval too.
    durations_ms = offsets_ms - onsets_ms + detection.interval_ms

    all_ends_px = np.reshape([ends_px(trace, event) for event in events], (-1, 2, 2))
    positions_px = all_ends_px[:, 1].copy()
    for index, event in enumerate(events):
        if event.kind == "fixation":
            positions_px[index] = trace.points_px[event.start : event.stop].mean(axis=0)
    all_ends_deg = geometry.to_deg(all_ends_px)
    right_deg, up_deg = (all_ends_deg[:, 1] - all_ends_deg[:, 0]).T

    # In the order of `EventRow`, from `duration_ms` to `peak_deg_per_s`.
    figures = np.column_stack(
        [
            durations_ms,
            positions_px,
            geometry.to_deg(positions_px),
            np.hypot(right_deg, up_deg),
            np.degrees(np.arctan2(up_deg, right_deg)),
            [event.peak_deg_per_s for event in events],
        ]
    ).round(_DECIMALS)
    for event, onset_ms, offset_ms, row in zip(events, onsets_ms, offsets_ms, figures, strict=True):
        cells = [None if math.isnan(value) else value for value in row.tolist()]
        yield EventRow._make(
            [event.kind, trace.eye, float(onset_ms), float(offset_ms), *cells, FORMAT]
        )


def detection_warnings(detection: Detection) -> list[str]:
    """Return the detector's warnings, and one more if the rate is low for measuring saccades."""
    cautions = list(detection.cautions)
    if detection.interval_ms > _SLOW_INTERVAL_MS:
        cautions.append(
            f"At {1000 / detection.interval_ms:.0f} Hz a saccade has only a few samples. Its "
            "duration and peak speed are rough, and small ones can be missed."
        )
    return cautions


def describe_counts(detection: Detection) -> str:
    """Return the counts of events in words, such as "21 fixations, 20 saccades, 2 blinks"."""
    counts = Counter(event.kind for event in detection.events)
    if detection.too_noisy.any() and not counts["fixation"]:
        return f"too noisy to count fixations and saccades, {counts['blink']} blinks"
    return ", ".join(f"{counts[kind]} {kind}s" for kind in ("fixation", "saccade", "blink"))
