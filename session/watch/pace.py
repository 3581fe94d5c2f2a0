"""Limits how often the experimenter's window works, so that the stimulus is not slowed."""

import math

from ...engine.stimuli.scene import Scene

# The pause between two looks at the run folder, outside and during a timed stimulus.
POLL_S = 0.1
TIMED_POLL_S = 0.25
# An unchanged scene is drawn again after this, as a window that was covered may have lost it.
_REDRAW_S = 2
# The least time between charts. A scan is one long timed stimulus, so they cannot wait for its end.
_CHARTS_S = 1
_TIMED_CHARTS_S = 15


class Pace:
    """Remembers when the window last drew and last began charts, and says when each is due."""

    def __init__(self) -> None:
        self._drawn_scene: Scene | None = None
        self._drawn_s = -math.inf
        self._charted_s = -math.inf

    def redraws(self, scene: Scene, now_s: float) -> bool:
        """Return whether to draw this scene now. If so, it is taken as drawn."""
        if scene == self._drawn_scene and now_s < self._drawn_s + _REDRAW_S:
            return False
        self._drawn_scene = scene
        self._drawn_s = now_s
        return True

    def charts(self, now_s: float, *, timed: bool) -> bool:
        """Return whether to begin new charts now. If so, they are taken as begun."""
        interval_s = _TIMED_CHARTS_S if timed else _CHARTS_S
        if now_s < self._charted_s + interval_s:
            return False
        self._charted_s = now_s
        return True
