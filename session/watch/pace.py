"""When the operator's window may do work, so that it takes little from the participant's."""

import math

from ...engine.stimuli.scene import Scene

# Seconds between looks at the run, outside and during a timed stimulus.
LOOK_S, TIMED_LOOK_S = 0.1, 0.25
# A window that was covered may have lost its picture.
_REFRESH_S = 2
# Seconds between charts. A scan is one long timed stimulus, so they cannot wait for ever.
_CHARTS_S, _TIMED_CHARTS_S = 1, 15


class Pace:
    def __init__(self) -> None:
        self._scene: Scene | None = None
        self._drawn_s = self._charted_s = -math.inf

    def redraws(self, scene: Scene, now_s: float) -> bool:
        """Whether to draw this scene, which is then taken as drawn."""
        if scene == self._scene and now_s < self._drawn_s + _REFRESH_S:
            return False
        self._scene, self._drawn_s = scene, now_s
        return True

    def charts(self, now_s: float, *, timed: bool) -> bool:
        """Whether to begin new charts, which are then taken as begun."""
        if now_s < self._charted_s + (_TIMED_CHARTS_S if timed else _CHARTS_S):
            return False
        self._charted_s = now_s
        return True
