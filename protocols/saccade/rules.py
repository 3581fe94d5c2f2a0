"""The conditions of a saccade run, and the rules by which a trial is accepted or rejected."""

import math
from typing import NamedTuple

from ...engine.frame import Event
from ...engine.gaze.saccades import Saccade
from ...engine.geometry import Geometry, Point, as_point
from .settings import DetectionTable, TargetTable

# The report's words for each `fault` of a trial.
REJECTION_REASONS = {
    "fixation": "The target was not fixated in time",
    "no_saccade": "No saccade in time",
    "gaze_lost": "Gaze was lost in flight, as in a blink",
    "anticipation": "The saccade came too soon",
    "direction": "Wrong direction",
    "amplitude": "Wrong amplitude",
    "late_jump": "The jump reached the screen after the saccade",
    "interrupted": "Interrupted before the answer",
}
_SIDES = {"right": [1], "left": [-1], "both": [1, -1]}


class Condition(NamedTuple):
    """The direction of the target's step, and the size of its displacement."""

    # 1 for a step to the right, -1 to the left.
    side: int
    # Positive is forward, in the direction of the step.
    jump_deg: float

    def places_px(self, table: TargetTable, geometry: Geometry) -> list[Point]:
        """Return the target's three positions: at first, after its step, and after its jump.

        The step is horizontal, and symmetric about the centre of the screen, which is (0, 0).
        """
        half_step_deg = table.step_deg / 2
        forward_deg = (-half_step_deg, half_step_deg, half_step_deg + self.jump_deg)
        return [as_point(geometry.to_px((self.side * x_deg, 0))) for x_deg in forward_deg]


def conditions(table: TargetTable) -> list[Condition]:
    """Return each combination of a step's direction and a displacement, once."""
    return [
        Condition(side, float(jump_deg))
        for side in _SIDES[table.direction]
        for jump_deg in table.jumps_deg
    ]


def trial_count(table: TargetTable) -> int:
    """Return the number of accepted trials that a complete run aims for."""
    return len(conditions(table)) * table.repeats


def measure_saccade(
    saccade: Saccade, geometry: Geometry, side: int, step_s: float, jump_s: float
) -> Event:
    """Return the columns of a trial that describe its saccade: timing, amplitude and direction.

    `step_s` and `jump_s` are when the step and the jump became visible, so they include the
    display's delay. If gaze was lost before the saccade ended, the columns on its end are absent.
    `side` is 1 for a step to the right, and -1 for one to the left.
    """
    columns: Event = {
        "latency_s": saccade.onset_s - step_s,
        "saccade_onset_s": saccade.onset_s,
        "detected_s": saccade.detected_s,
        "onset_light_s": step_s,
        "jump_light_s": jump_s,
    }
    if saccade.end_s is None or saccade.end_px is None:
        return columns
    right_deg, up_deg = geometry.to_deg(saccade.end_px, saccade.start_px).tolist()
    return columns | {
        "saccade_end_s": saccade.end_s,
        "jump_in_flight": jump_s < saccade.end_s,
        "amplitude_deg": math.hypot(right_deg, up_deg),
        "direction_error_deg": math.degrees(math.atan2(up_deg, side * right_deg)),
    }


def rejection_reason(columns: Event, rules: DetectionTable, step_deg: float) -> str | None:
    """Return the first reason to reject a trial with the columns of `measure_saccade`, if any."""
    if "saccade_end_s" not in columns:
        return "gaze_lost"
    shortest_latency_s, _ = rules.latency_s
    if columns["latency_s"] < shortest_latency_s:
        return "anticipation"
    if abs(columns["direction_error_deg"]) > rules.direction_tolerance_deg:
        return "direction"
    if abs(columns["amplitude_deg"] / step_deg - 1) > rules.amplitude_tolerance:
        return "amplitude"
    if not columns["jump_in_flight"]:
        return "late_jump"
    return None
