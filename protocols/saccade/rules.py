"""The trials of a run, and whether a saccade makes its trial count."""

import math
from typing import NamedTuple

from ...engine.frame import Event
from ...engine.gaze.saccades import Saccade
from ...engine.geometry import Geometry, Point, as_point
from .settings import DetectionTable, TargetTable

FAULTS = {
    "fixation": "Gaze left the target before its step",
    "no_saccade": "No saccade in time",
    "gaze_lost": "Gaze was lost in flight, as in a blink",
    "anticipation": "The saccade came too soon",
    "direction": "Wrong direction",
    "amplitude": "Wrong amplitude",
    "late_jump": "The jump reached the screen after the saccade",
    "interrupted": "Interrupted before the answer",
}


class Condition(NamedTuple):
    # 1 for a step to the right, -1 to the left.
    side: int
    # Positive is onward, in the direction of the step.
    jump_deg: float

    def places_px(self, table: TargetTable, geometry: Geometry) -> list[Point]:
        """Of the target: at first, after its step, and after its jump."""
        half_deg = table.step_deg / 2
        along_deg = (-half_deg, half_deg, half_deg + self.jump_deg)
        return [as_point(geometry.to_px((self.side * x_deg, 0))) for x_deg in along_deg]


def conditions(table: TargetTable) -> list[Condition]:
    sides = {"right": [1], "left": [-1], "both": [1, -1]}[table.direction]
    return [Condition(side, float(jump_deg)) for side in sides for jump_deg in table.jumps_deg]


def trial_count(table: TargetTable) -> int:
    return len(conditions(table)) * table.repeats


def measure(saccade: Saccade, geometry: Geometry, side: int, step_s: float, jump_s: float) -> Event:
    """Columns of a trial. `step_s` and `jump_s` are when their light came."""
    columns: Event = {
        "latency_s": saccade.onset_s - step_s,
        "saccade_onset_s": saccade.onset_s,
        "detected_s": saccade.detected_s,
        "onset_light_s": step_s,
        "jump_light_s": jump_s,
    }
    if saccade.end_s is None or saccade.end_px is None:
        return columns
    x_deg, y_deg = geometry.to_deg(saccade.end_px, saccade.start_px).tolist()
    return columns | {
        "saccade_end_s": saccade.end_s,
        "jump_in_flight": jump_s < saccade.end_s,
        "amplitude_deg": math.hypot(x_deg, y_deg),
        "direction_error_deg": math.degrees(math.atan2(y_deg, side * x_deg)),
    }


def fault_of(columns: Event, rules: DetectionTable, step_deg: float) -> str | None:
    if "saccade_end_s" not in columns:
        return "gaze_lost"
    if columns["latency_s"] < rules.latency_s[0]:
        return "anticipation"
    if abs(columns["direction_error_deg"]) > rules.direction_tolerance_deg:
        return "direction"
    if abs(columns["amplitude_deg"] / step_deg - 1) > rules.amplitude_tolerance:
        return "amplitude"
    return None if columns["jump_in_flight"] else "late_jump"
