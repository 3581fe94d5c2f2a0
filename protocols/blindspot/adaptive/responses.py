"""The responses so far as the models take them, and what the catch trials say of the observer."""

import math
from collections.abc import Iterator
from typing import Literal, NamedTuple

import numpy as np

from ....engine.frame import Event, Result
from ....engine.geometry import Floats, Point, as_point

# What a probe is for: to find the blind spot, to locate its border, to check just beyond the border
# that it closes, or as a catch trial deep inside or well outside it.
Role = Literal["search", "border", "beyond", "inside", "outside"]

# A place is blind once this many probes there were all missed. Someone who misses a tenth of all
# probes does that at a sighted place once in 10,000 times.
BLIND_AFTER_MISSES = 4

# A trial's gaze is compared with the mean of this many trials before it.
_MIN_RECENT_GAZES = 3
_MAX_RECENT_GAZES = 8
# After a longer break, the head or the calibration may have changed.
_BREAK_S = 10
# The eye itself hardly wanders further while it fixates.
_MAX_GAZE_OFFSET_DEG = 0.6

# Log likelihood ratios of one catch trial: an observer who is 96% correct, against one who guesses.
_EVIDENCE_IF_CORRECT = math.log(0.96 / 0.5)
_EVIDENCE_IF_WRONG = math.log(0.04 / 0.5)
# Someone who guesses gets this far once in 150 runs at most.
_CONVINCING_EVIDENCE = math.log(150)
_HOPELESS_EVIDENCE = -10


class Probe(NamedTuple):
    """Where to show the next probe, and why."""

    point_deg: Point
    role: Role


class Miss(NamedTuple):
    """A place on the screen at which no probe was seen."""

    point_deg: Point
    first_role: Role
    probe_count: int

    @property
    def is_blind(self) -> bool:
        """Whether so many probes were missed here that they cannot all have been lapses."""
        return self.probe_count >= BLIND_AFTER_MISSES


class CatchTally(NamedTuple):
    """How many catch trials of one kind there were, and how many got the wrong response."""

    trials: int
    wrong: int


class Responses:
    """The accepted trials of one run: parallel lists of each probe's position, response and role.

    `points_deg` are positions on the retina: the position on the screen, less `gaze_gain` times the
    offset of gaze from where it has recently been.
    """

    def __init__(self, gaze_gain: float) -> None:
        self.points_deg: list[Point] = []
        self.seen: list[bool] = []
        self.roles: list[Role] = []
        # Rounded, so that a repeated probe has the same position.
        self._screen_points_deg: list[Point] = []
        self._gaze_gain = gaze_gain
        self._gazes_deg: list[Point] = []
        self._last_onset_s = 0.0
        # What `take_back` restores.
        self._previous_gazes_deg: list[Point] = []
        self._previous_onset_s = 0.0

    def __len__(self) -> int:
        return len(self.seen)

    def record(self, trial: Event) -> None:
        """Add a trial, from its record in the journal."""
        self._previous_gazes_deg = self._gazes_deg[-_MAX_RECENT_GAZES:]
        self._previous_onset_s = self._last_onset_s
        if trial["onset_s"] - self._last_onset_s > _BREAK_S:
            self._gazes_deg.clear()
        self._last_onset_s = trial["onset_s"]

        point_deg = np.array([trial["x_deg"], trial["y_deg"]], dtype=float)
        if trial["gaze_x_deg"] is not None:
            gaze_deg = trial["gaze_x_deg"], trial["gaze_y_deg"]
            point_deg -= self._gaze_correction_deg(gaze_deg)
            self._gazes_deg.append(gaze_deg)

        self._screen_points_deg.append((round(trial["x_deg"], 3), round(trial["y_deg"], 3)))
        self.points_deg.append(as_point(point_deg))
        self.seen.append(trial["seen"])
        self.roles.append(trial["role"])

    def _gaze_correction_deg(self, gaze_deg: Point) -> Floats:
        """Return how far the eye is taken to have been off the fixation target, in x and y.

        Gaze is compared with that of recent trials, since a steady offset is the tracker's error.
        """
        recent_deg = self._gazes_deg[-_MAX_RECENT_GAZES:]
        if len(recent_deg) < _MIN_RECENT_GAZES:
            return np.zeros(2)
        offset_deg = np.subtract(gaze_deg, np.mean(recent_deg, axis=0))
        offset_deg = np.clip(offset_deg, -_MAX_GAZE_OFFSET_DEG, _MAX_GAZE_OFFSET_DEG)
        return np.asarray(self._gaze_gain * offset_deg)

    def take_back(self) -> None:
        """Forget the last response. Only that one can be taken back."""
        for values in (self.points_deg, self.seen, self.roles, self._screen_points_deg):
            values.pop()
        self._gazes_deg = self._previous_gazes_deg
        self._last_onset_s = self._previous_onset_s

    def points_where(self, *, seen: bool) -> Floats:
        """Return the positions of the probes that got that response, of shape (probes, 2)."""
        chosen = np.array(self.seen, dtype=bool) == seen
        return np.asarray(np.reshape(self.points_deg, (-1, 2))[chosen])

    def as_probes(self) -> list[Result]:
        """Return the trials as `probes` in result.json."""
        return [
            {"point_deg": point_deg, "seen": seen, "role": role}
            for point_deg, seen, role in zip(self.points_deg, self.seen, self.roles, strict=True)
        ]

    def unexplained_misses(self) -> list[Miss]:
        """Return the places at which every probe so far was missed, in the order of the first.

        A miss on the border or deep inside the blind spot is expected, and does not count.
        """
        misses: dict[Point, Miss] = {}
        seen_at_deg = set()
        for place_deg, seen, role in self._trials_on_screen():
            if seen:
                seen_at_deg.add(place_deg)
            elif role not in ("border", "inside"):
                so_far = misses.get(place_deg, Miss(place_deg, role, probe_count=0))
                misses[place_deg] = so_far._replace(probe_count=so_far.probe_count + 1)
        return [miss for place_deg, miss in misses.items() if place_deg not in seen_at_deg]

    def blind_places_deg(self) -> list[Point]:
        """Return the places at which a probe should have been seen, and that proved to be blind."""
        return [miss.point_deg for miss in self.unexplained_misses() if miss.is_blind]

    def unseen_streaks(self) -> list[int]:
        """Return, for each probe, how many in a row had then gone unseen.

        A probe of the search ends a streak, whether it was seen or not.
        """
        streaks = []
        streak = 0
        for seen, role in zip(self.seen, self.roles, strict=True):
            streak = 0 if seen or role == "search" else streak + 1
            streaks.append(streak)
        return streaks

    def catch_tally(self, kind: Literal["inside", "outside"]) -> CatchTally:
        """Count the catch trials of that kind, and the wrong responses to them.

        A probe at a place that proved to be blind was no catch trial, and is left out.
        """
        blind_deg = set(self.blind_places_deg())
        responses = [
            seen
            for place_deg, seen, role in self._trials_on_screen()
            if role == kind and place_deg not in blind_deg
        ]
        # It is wrong to see a probe inside the blind spot, and wrong to miss one outside it.
        wrong_response = kind == "inside"
        return CatchTally(trials=len(responses), wrong=responses.count(wrong_response))

    @property
    def catches_needed(self) -> int:
        """The number of further correct catch trials that would rule out guessing."""
        shortfall = _CONVINCING_EVIDENCE - self._evidence_against_guessing()
        return max(0, math.ceil(shortfall / _EVIDENCE_IF_CORRECT))

    @property
    def hopeless(self) -> bool:
        """Whether so many catch trials were wrong that the run is not worth continuing."""
        return self._evidence_against_guessing() < _HOPELESS_EVIDENCE

    def _evidence_against_guessing(self) -> float:
        """Return the log likelihood ratio of all catch trials: attending against guessing."""
        inside, outside = self.catch_tally("inside"), self.catch_tally("outside")
        wrong = inside.wrong + outside.wrong
        correct = inside.trials + outside.trials - wrong
        return correct * _EVIDENCE_IF_CORRECT + wrong * _EVIDENCE_IF_WRONG

    def _trials_on_screen(self) -> Iterator[tuple[Point, bool, Role]]:
        """Yield each probe's position on the screen, whether it was seen, and its role."""
        return zip(self._screen_points_deg, self.seen, self.roles, strict=True)
