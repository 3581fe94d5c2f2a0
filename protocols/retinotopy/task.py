"""The fixation task: now and then the cross turns, and the participant presses a button."""

from collections import deque

import numpy as np

from ...engine.study.stage import Stage

# The original's 100 frames at 60 Hz.
_EVERY_S = 100 / 60
WINDOW_S = 1.0


class FixationTask:
    """It logs a "trial" for each turn, and a "false_alarm" for each other press."""

    def __init__(
        self,
        stage: Stage,
        probability: float,
        turn_s: float,
        length_s: float,
        rng: np.random.Generator,
    ) -> None:
        self.hits = self.turns = 0
        self._stage, self._turn_s = stage, turn_s
        chances_s = np.arange(_EVERY_S, length_s - WINDOW_S - 0.1, _EVERY_S)
        self._due_s = deque(chances_s[rng.random(len(chances_s)) < probability].tolist())
        self._was_turned = False
        self._open_s: float | None = None

    def turned(self, scan_s: float) -> bool:
        while self._due_s and self._due_s[0] + self._turn_s <= scan_s:
            self._due_s.popleft()
        return bool(self._due_s) and self._due_s[0] <= scan_s

    def note(self, turned: bool, light_s: float, presses_s: list[float]) -> None:
        """After each frame, whose light came at `light_s`."""
        for press_s in presses_s:
            if self._open_s is not None and 0 <= press_s - self._open_s <= WINDOW_S:
                self._close(press_s - self._open_s)
            else:
                self._stage.log("false_alarm", t_s=press_s)
        if self._open_s is not None and self._stage.frame.t_s - self._open_s > WINDOW_S:
            self._close(None)
        if turned and not self._was_turned:
            self._open_s = light_s
        self._was_turned = turned

    def _close(self, response_s: float | None) -> None:
        hit = response_s is not None
        self._stage.log("trial", onset_s=self._open_s, hit=hit, response_s=response_s)
        self.hits, self.turns, self._open_s = self.hits + hit, self.turns + 1, None


def turn_s(family: str) -> float:
    return 0.25 if family == "flicker" else 0.2
