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
# Someone who misses a tenth of all probes does this at one place once in 10,000 times.
BLIND_AFTER_MISSES = 4


class Probe(NamedTuple):
    point_deg: Point
    # "search", "border", "beyond" to see that the border closes, or for a catch trial "inside"
    # or "outside".
    role: str


class Miss(NamedTuple):
    """A place at which no probe was seen: the role of the first, and how many there were."""

    point_deg: Point
    role: str
    probes: int


class Answers:
    """Points are on the retina: moved by `gaze_gain` times the gaze's offset from its usual."""

    def __init__(self, gaze_gain: float) -> None:
        self.points_deg: list[Point] = []
        self.seen: list[bool] = []
        self.roles: list[str] = []
        self._gain = gaze_gain
        self._gazes_deg: list[Point] = []
        self._last_s = 0.0
        # Where each probe was on the screen, rounded so that a repeat has the same place.
        self._places_deg: list[Point] = []
        self._before_last: tuple[list[Point], float] = [], 0.0

    def __len__(self) -> int:
        return len(self.seen)

    def record(self, trial: Event) -> None:
        point_deg = np.array([trial["x_deg"], trial["y_deg"]], dtype=float)
        self._places_deg.append((round(trial["x_deg"], 3), round(trial["y_deg"], 3)))
        self._before_last = self._gazes_deg[-_RECENT:], self._last_s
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

    def take_back(self) -> None:
        """Forget the last answer. Only that one can be taken back."""
        for values in (self.points_deg, self.seen, self.roles, self._places_deg):
            values.pop()
        self._gazes_deg, self._last_s = self._before_last

    def unexplained_misses(self) -> list[Miss]:
        """The places away from the border at which every probe so far was missed."""
        found: dict[Point, Miss] = {}
        seen_at_deg = set()
        for place_deg, seen, role in zip(self._places_deg, self.seen, self.roles, strict=True):
            if seen:
                seen_at_deg.add(place_deg)
            elif role not in ("border", "inside"):
                miss = found.get(place_deg) or Miss(place_deg, role, 0)
                found[place_deg] = Miss(place_deg, miss.role, miss.probes + 1)
        return [miss for place_deg, miss in found.items() if place_deg not in seen_at_deg]

    def unseen_runs(self) -> list[int]:
        """For each probe, how many in a row had then gone unseen. The search's do not count."""
        runs = [0]
        for seen, role in zip(self.seen, self.roles, strict=True):
            runs.append(0 if seen or role == "search" else runs[-1] + 1)
        return runs[1:]

    def catches(self, role: str) -> tuple[int, int]:
        """How many there were, and how many of them were answered wrongly.

        One at a place that proved to be blind was no catch trial.
        """
        misses = self.unexplained_misses()
        blind_deg = {miss.point_deg for miss in misses if miss.probes >= BLIND_AFTER_MISSES}
        seen = [
            seen
            for seen, own, place_deg in zip(self.seen, self.roles, self._places_deg, strict=True)
            if own == role and place_deg not in blind_deg
        ]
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
