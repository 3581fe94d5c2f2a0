"""Write a run's gaze as a BIDS eye-tracking recording, which needs a regular grid of times."""

import gzip
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ..engine.geometry import Floats, Geometry
from ..engine.recording.recorded import Recorded

# Samples are handled this many at a time, which bounds the memory.
_CHUNK_SAMPLES = 100_000
# A measured rate within this proportion of a usual one is taken to be that one.
_USUAL_RATES_HZ = (250, 500, 1000, 2000)
_RATE_TOLERANCE = 0.002
# A time of the grid is n/a if no sample is within this many sampling intervals of it.
_FURTHEST_SAMPLE_INTERVALS = 0.75
# Time, x, y and pupil size.
_ROW_FORMAT = "%.5f\t%.2f\t%.2f\t%g\n"


def sampling_rate_hz(t_s: Floats) -> float | None:
    """Return the sampling rate at the start of a recording, or None if its time never advances."""
    intervals_s = np.diff(t_s[:_CHUNK_SAMPLES])
    intervals_s = intervals_s[intervals_s > 0]
    if not len(intervals_s):
        return None
    # The mean of the ordinary intervals averages out jitter, and ignores gaps.
    median_s = np.median(intervals_s)
    ordinary = np.abs(intervals_s - median_s) <= median_s / 2
    rate_hz = float(1 / intervals_s[ordinary].mean())
    for usual_hz in _USUAL_RATES_HZ:
        if abs(rate_hz / usual_hz - 1) < _RATE_TOLERANCE:
            return usual_hz
    return round(rate_hz, 2)


def gaze_sidecar(
    run: Recorded, task: str, eye: str, rate_hz: float, start_s: float
) -> dict[str, object]:
    """Return the content of physio.json. `eye` is used if the run had no tracker to name one.

    `start_s` is the time of the first sample, on the clock of the events' onsets.
    """
    tracker = run.events[0].get("tracker")
    sidecar: dict[str, object] = {
        "TaskName": task,
        "SamplingFrequency": rate_hz,
        "StartTime": start_s,
        "Columns": ["timestamp", "x_coordinate", "y_coordinate", "pupil_size"],
        "PhysioType": "eyetrack",
        "RecordedEye": tracker["eye"] if tracker else eye,
        "SampleCoordinateSystem": "gaze-on-screen",
        "GazeSource": run.events[0]["gaze_source"],
    }
    if tracker:
        sidecar["CalibrationType"] = tracker["pattern"]
    return sidecar | {
        "timestamp": {"Description": "On the clock of the events' onsets", "Units": "s"},
        "x_coordinate": {"Description": "Gaze, from the left edge", "Units": "pixel"},
        "y_coordinate": {"Description": "Gaze, from the top edge", "Units": "pixel"},
        "pupil_size": {"Description": "Pupil area, as the tracker gives it", "Units": "arbitrary"},
    }


def write_gaze(
    gaze: NDArray[np.void], geometry: Geometry, rate_hz: float, zero_s: float, path: Path
) -> None:
    """Write a run's gaze samples, resampled at `rate_hz`, to a new physio.tsv.gz.

    Each time of the grid takes the nearest sample, or n/a if none is near. Times count from
    `zero_s`, and positions are in pixels from the top left.
    """
    times_s = np.ascontiguousarray(gaze["t_s"])
    row_count = round((times_s[-1] - times_s[0]) * rate_hz) + 1
    # With no name or time in the gzip header, the same gaze always gives the same bytes.
    with (
        path.open("xb") as raw,
        gzip.GzipFile(filename="", mode="wb", compresslevel=5, fileobj=raw, mtime=0) as file,
    ):
        for start in range(0, row_count, _CHUNK_SAMPLES):
            stop = min(row_count, start + _CHUNK_SAMPLES)
            grid_s = times_s[0] + np.arange(start, stop) / rate_hz
            samples = gaze[_nearest_indices(times_s, grid_s)]
            x_px = samples["x_px"] + geometry.size_px[0] / 2
            y_px = geometry.size_px[1] / 2 - samples["y_px"]
            rows = np.column_stack([grid_s - zero_s, x_px, y_px, samples["pupil"]])
            too_far = np.abs(samples["t_s"] - grid_s) > _FURTHEST_SAMPLE_INTERVALS / rate_hz
            rows[too_far, 1:] = np.nan
            # One formatting operation for the whole chunk is quicker than one for each row.
            text = (_ROW_FORMAT * len(rows)) % tuple(rows.ravel().tolist())
            file.write(text.replace("nan", "n/a").encode())


def _nearest_indices(times_s: Floats, grid_s: Floats) -> NDArray[np.intp]:
    """Return the index of the sample nearest to each time of the grid. A tie takes the later."""
    after = np.clip(times_s.searchsorted(grid_s), 1, len(times_s) - 1)
    before = after - 1
    return np.where(grid_s - times_s[before] < times_s[after] - grid_s, before, after)
