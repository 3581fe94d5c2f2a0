"""The table of events that `gaze events` writes."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ...engine.geometry import Geometry
from ...engine.version import FORMAT
from .traces import Trace

EVENT_COLUMNS = (
    *("kind", "eye", "onset_ms", "offset_ms", "duration_ms", "x_px", "y_px", "x_deg", "y_deg"),
    *("amplitude_deg", "direction_deg", "peak_deg_per_s", "format"),
)


def event_rows(trace: Trace, geometry: Geometry) -> Iterator[list[Any]]:
    """A fixation's place is its mean, and that of any other event its end."""
    for event in trace.events(geometry):
        onset_ms, offset_ms = trace.t_ms[[event.start, event.stop - 1]].tolist()
        points_px = trace.points_px[event.start : event.stop]
        at_px = points_px.mean(axis=0) if event.kind == "fixation" else points_px[-1]
        x, y = np.diff(geometry.to_deg(points_px[[0, -1]]), axis=0)[0]
        path = np.hypot(x, y), np.degrees(np.arctan2(y, x)), event.peak_deg_per_s
        figures = offset_ms - onset_ms, *at_px, *geometry.to_deg(at_px), *path
        cells = (None if np.isnan(value) else round(float(value), 3) for value in figures)
        yield [event.kind, trace.eye, onset_ms, offset_ms, *cells, FORMAT]
