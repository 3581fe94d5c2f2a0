"""A run's frames and gaze as the original's tracking files, which have a row for each frame."""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from ....analysis.movements.replay_samples import LING_LOST_PX
from ....engine.frame import Result
from ....engine.gaze.gate import STALE_S
from ....engine.geometry import Floats
from ....engine.recording.recorded import Recorded
from ....engine.recording.records import KeyRecord, records_of
from ..records import ClickRecord, TrialRecord
from .sheet import Sheet
from .tracking import PHASE_OF_SWEEP, SEEN_CODES

# The keys that go into the column `button`.
_BUTTONS = ("left", "right", "space", "e", "d")


def tracking_sheets(run: Recorded, result: Result) -> dict[str, Sheet]:
    """Return the tracking table of each phase of the run, by the ending of its file's name."""
    sheets = {}
    path_phases = _frames_of_path_phases(run)
    clicked = {click["frame"] for click in records_of(run.events, ClickRecord)}
    for phase, frames in path_phases.items():
        clicks = [frame in clicked for frame in frames]
        sheets[f"{phase}_tracking"] = _tracking_sheet(run, frames, {"click": clicks})

    button_at = {
        record["frame"]: record["key"]
        for record in records_of(run.events, KeyRecord)
        if record["event"] == "key" and record["key"] in _BUTTONS
    }
    trials = records_of(run.events, TrialRecord)
    trials_of_phase = {
        "Staircase": [trial for trial in trials if trial["section"] == "staircase"],
        "Validation": [trial for trial in trials if trial["section"] != "staircase"],
    }
    # Each of these phases runs from the end of the one before to the end of its own last trial.
    first_frame = max(frames.stop for frames in path_phases.values())
    for phase, phase_trials in trials_of_phase.items():
        if not phase_trials:
            continue
        frames = range(first_frame, min(phase_trials[-1]["frame"] + 1, len(run.frames)))
        columns = {
            "button": [button_at.get(frame) for frame in frames],
            **_trial_columns(run, result, phase_trials, frames, SEEN_CODES[phase]),
        }
        sheets[f"{phase}_tracking"] = _tracking_sheet(run, frames, columns)
        first_frame = frames.stop
    return sheets


def _frames_of_path_phases(run: Recorded) -> dict[str, range]:
    """Return the numbers of the frames of each sweep, from its first path to its last."""
    logged_at: dict[str, list[int]] = {}
    for record in run.of("path_start", "path"):
        logged_at.setdefault(PHASE_OF_SWEEP[record["sweep"]], []).append(record["frame"])
    # A record has the number of the flip before it.
    return {phase: range(min(frames) + 1, max(frames) + 1) for phase, frames in logged_at.items()}


def _trial_columns(
    run: Recorded, result: Result, trials: list[TrialRecord], frames: range, seen_code: int
) -> dict[str, Sequence[object]]:
    """Return the columns that say, for each of those frames, its trial's stimulus and response.

    A trial's rows begin where those of the trial before end, and its response is in the last.
    `seen_code`, 0 or 1, is the response that means "seen" in this file.
    """
    count = len(frames)
    times_s = run.frames["t_s"][frames.start : frames.stop]
    showing = [False] * count
    responses: list[int | None] = [None] * count
    conditions: list[object] = [None] * count
    begin = 0
    for trial in trials:
        end = min(count, trial["frame"] + 1 - frames.start)
        for row in range(trial["onset_frame"] - frames.start, end):
            showing[row] = bool(times_s[row] < trial["offset_s"])
        conditions[begin:end] = [_condition(trial, result)] * (end - begin)
        code = seen_code if trial["seen"] else 1 - seen_code
        responses[end - 1] = code if trial["accepted"] else None
        begin = end
    return {"stimulus_display": showing, "recorded_response": responses, "condition": conditions}


def _condition(trial: TrialRecord, result: Result) -> object:
    """Return what the original calls a trial's condition: its vertex, scale or cell's centre."""
    if trial["section"] == "staircase":
        return tuple(result["blind_spot"]["raw_vertices_px"][trial["vertex"]])
    if trial["section"] == "scaling":
        return round(trial["scale"], 2)
    return round(trial["x_px"], 2), round(trial["y_px"], 2)


def _tracking_sheet(
    run: Recorded, frames: range, more_columns: Mapping[str, Sequence[object]]
) -> Sheet:
    """Return a row for each of those frames: its time, gaze and fixation, then `more_columns`."""
    recorded = run.frames[frames.start : frames.stop]
    times_s = recorded["t_s"]
    columns: dict[str, Sequence[object]] = {
        "frameN": range(len(recorded)),
        "routine_time": (times_s - times_s[:1]).tolist(),
        "global_time": times_s.tolist(),
        "gaze": _gaze_at_flips_px(run.gaze, times_s).tolist(),
        "good_fixation": recorded["fixating"].tolist(),
        **more_columns,
    }
    # A power cut may have taken the times of some frames.
    timed_rows = np.flatnonzero(np.isfinite(times_s)).tolist()
    rows = [[cells[row] for cells in columns.values()] for row in timed_rows]
    return Sheet(list(columns), row_labels=range(len(rows)), rows=rows)


def _gaze_at_flips_px(gaze: NDArray[np.void], times_s: Floats) -> Floats:
    """Return the newest gaze sample at each flip, of shape (flips, 2).

    A sample that is lost or stale gets the original's code for lost gaze.
    """
    newest = np.maximum(0, np.searchsorted(gaze["t_s"], times_s, "right") - 1)
    samples = gaze[newest]
    gaze_px = np.column_stack([samples["x_px"], samples["y_px"]]).astype(float).round(3)
    is_fresh = np.abs(times_s - samples["t_s"]) <= STALE_S
    gaze_px[~is_fresh | np.isnan(gaze_px[:, 0])] = LING_LOST_PX
    return gaze_px
