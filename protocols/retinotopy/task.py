"""The fixation task: now and then the cross turns by 45°, and the participant presses a button.

Each turn is a target. A press soon after it is a hit, and any other press is a false alarm.
"""

from collections import deque

import numpy as np

from ...engine.study.stage import Stage
from .settings import ScanTable

RESPONSE_WINDOW_S = 1.0
# A target may come this often: the CMRR package's 100 frames at 60 Hz.
_CHANCE_EVERY_S = 100 / 60
# The last response window closes at least this long before the scan ends.
_END_MARGIN_S = 0.1


def target_duration_s(scan: ScanTable) -> float:
    """Return how long the cross stays turned."""
    return 0.25 if scan.family == "flicker" else 0.2


class FixationTask:
    """Schedules and scores the targets of one scan. Each chance has one with that `probability`.

    It logs a "trial" for each target, and a "false_alarm" for each press that is no hit.
    """

    def __init__(
        self,
        stage: Stage,
        probability: float,
        target_duration_s: float,
        scan_length_s: float,
        rng: np.random.Generator,
    ) -> None:
        self._stage = stage
        self._target_duration_s = target_duration_s
        # Counts of the targets that have been scored.
        self.targets = 0
        self.hits = 0
        last_chance_s = scan_length_s - RESPONSE_WINDOW_S - _END_MARGIN_S
        chances_s = np.arange(_CHANCE_EVERY_S, last_chance_s, _CHANCE_EVERY_S)
        # The onsets of the targets that are not over yet, in the scan's time.
        self._onsets_s = deque(chances_s[rng.random(len(chances_s)) < probability].tolist())
        self._was_turned = False
        # The onset of the target that awaits a response, on the run's clock.
        self._pending_onset_s: float | None = None

    def is_turned(self, scan_time_s: float) -> bool:
        """Return whether the cross is turned at that time, which must never run backward."""
        while self._onsets_s and self._onsets_s[0] + self._target_duration_s <= scan_time_s:
            self._onsets_s.popleft()
        return bool(self._onsets_s) and self._onsets_s[0] <= scan_time_s

    def score_frame(self, light_s: float, responses_s: list[float], *, turned: bool) -> None:
        """Score the presses of the latest frame, and open a response window if a target began.

        `light_s` is when that frame's light came, and `turned` whether it showed a turned cross.
        """
        for response_s in responses_s:
            onset_s = self._pending_onset_s
            if onset_s is not None and 0 <= response_s - onset_s <= RESPONSE_WINDOW_S:
                self._log_target(reaction_time_s=response_s - onset_s)
            else:
                self._stage.log("false_alarm", t_s=response_s)
        onset_s = self._pending_onset_s
        if onset_s is not None and self._stage.frame.t_s - onset_s > RESPONSE_WINDOW_S:
            self._log_target(reaction_time_s=None)
        if turned and not self._was_turned:
            self._pending_onset_s = light_s
        self._was_turned = turned

    def _log_target(self, reaction_time_s: float | None) -> None:
        """Log the pending target as a hit, or as a miss if it has no reaction time."""
        hit = reaction_time_s is not None
        self._stage.log("trial", onset_s=self._pending_onset_s, hit=hit, response_s=reaction_time_s)
        self._pending_onset_s = None
        self.targets += 1
        if hit:
            self.hits += 1
