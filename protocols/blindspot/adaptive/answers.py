"""The trials so far as the models take them, and what the catch trials say of the participant."""

import math
from typing import NamedTuple

import numpy as np

from ....engine.frame import Event
from ....engine.geometry import Point, as_point

_RECENT = 8
# After a longer break, the head or the calibration may have changed.
_BREAK_S = 10
# The eye itself hardly wanders further while it fixates.
_MOST_OFFSET_DEG = 0.6
# Log likelihood ratios of a right and a wrong catch trial: 96% right, against guessing.
_RIGHT, _WRONG = math.log(0.96 / 0.5), math.log(0.04 / 0.5)
# Someone who guesses gets this far once in 150 runs at most.
_CONVINCING = math.log(150)
_HOPELESS = -10


class Probe(NamedTuple):
    point_deg: Point
    # "search", "border", or for a catch trial "inside" or "outside".
    role: str


class Answers:
    """Points are on the retina: moved by `gaze_gain` times the gaze's offset from its usual."""

    def __init__(self, gaze_gain: float) -> None:
        self.points_deg: list[Point] = []
        self.seen: list[bool] = []
        self.roles: list[str] = []
        self._gain = gaze_gain
        self._gazes_deg: list[Point] = []
        self._last_s = 0.0

    def __len__(self) -> int:
        return len(self.seen)

    def record(self, trial: Event) -> None:
        point_deg = np.array([trial["x_deg"], trial["y_deg"]], dtype=float)
        if trial["onset_s"] - self._last_s > _BREAK_S:
            self._gazes_deg.clear()
        self._last_s = trial["onset_s"]
        if trial["gaze_x_deg"] is not None:
            gaze_deg = trial["gaze_x_deg"], trial["gaze_y_deg"]
            # Against recent trials, as a steady offset is the tracker's error.
            if len(recent := self._gazes_deg[-_RECENT:]) >= 3:
                offset_deg = np.subtract(gaze_deg, np.mean(recent, axis=0))
                point_deg -= self._gain * np.clip(offset_deg, -_MOST_OFFSET_DEG, _MOST_OFFSET_DEG)
            self._gazes_deg.append(gaze_deg)
        self.points_deg.append(as_point(point_deg))
        self.seen.append(trial["seen"])
        self.roles.append(trial["role"])

    def catches(self, role: str) -> tuple[int, int]:
        """How many there were, and how many of them were answered wrongly."""
        seen = [seen for seen, own in zip(self.seen, self.roles, strict=True) if own == role]
        return len(seen), seen.count(role == "inside")

    @property
    def catches_needed(self) -> int:
        """Right answers that are still needed to rule out guessing."""
        return max(0, math.ceil((_CONVINCING - self._evidence) / _RIGHT))

    @property
    def hopeless(self) -> bool:
        return self._evidence < _HOPELESS

    @property
    def _evidence(self) -> float:
        trials, wrong = np.add(self.catches("inside"), self.catches("outside")).tolist()
        return float((trials - wrong) * _RIGHT + wrong * _WRONG)
