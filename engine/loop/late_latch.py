"""When to read gaze for a gaze-contingent frame: as late as recent frames show to be safe."""

from bisect import bisect_left, insort
from collections import deque

# The cost of drawing is judged from so many recent frames, once there are enough of them.
_REMEMBERED_FRAMES = 400
_FIRST_FRAMES = 10
# The costliest frames are stalls of the machine, which no margin short of a frame would cover.
_COST_QUANTILE = 0.97
# But a miss costs a whole frame, so a stall that has come twice is covered up to this many periods.
_COVER = 1 / 3
_LEAST_SPARE_S = 0.0005
# A miss that the cost does not explain shows that the true deadline is earlier than it seems.
_SPARE_STEP_S = 0.0004
_SPARE_DECAY_S = _SPARE_STEP_S / 500
# How fast the expected refresh may move later, in periods a frame.
_CREEP = 0.003
# How far it may lead a flip's timestamp, in periods.
_MOST_LEAD = 0.25


class LateLatch:
    """Learns how long frames take to draw, and leaves just that much time before each refresh."""

    def __init__(self, refresh_hz: float) -> None:
        self._period_s = 1 / refresh_hz
        # From reading gaze to the end of drawing, in order of time and of size.
        self._costs_s: deque[float] = deque()
        self._sorted_s: list[float] = []
        # When gaze was last read, and the refresh that the frame was then drawn for.
        self._due_s: float | None = None
        self._refresh_s = 0.0
        self._spare_s = 2 * _LEAST_SPARE_S

    def due_s(self, flip_s: float, drawn_s: float | None, *, late: bool = False) -> float:
        """Return when to read gaze after this flip, whose drawing had finished at `drawn_s`."""
        if self._due_s is not None and drawn_s is not None and drawn_s >= self._due_s:
            # From when we meant to wake, so that oversleeping counts too.
            self._learn(drawn_s - self._due_s)
            if late and drawn_s < self._refresh_s:
                self._spare_s = min(self._period_s / 2, self._spare_s + _SPARE_STEP_S)
            self._spare_s = max(_LEAST_SPARE_S, self._spare_s - _SPARE_DECAY_S)
        wait_s = 0.0
        if len(self._sorted_s) >= _FIRST_FRAMES:
            cost_s = self._sorted_s[int(_COST_QUANTILE * (len(self._sorted_s) - 1))]
            stall_s = min(self._sorted_s[-2] + self._spare_s, _COVER * self._period_s)
            wait_s = max(0.0, self._period_s - max(cost_s + self._spare_s, stall_s))
        refreshed_s = self._refreshed_s(flip_s)
        self._due_s = refreshed_s + wait_s
        self._refresh_s = refreshed_s + self._period_s
        return self._due_s

    def forget_frame(self) -> None:
        """Note that gaze was not read late for the next frame, so its cost says nothing."""
        self._due_s = None

    def _refreshed_s(self, flip_s: float) -> float:
        """Return when the refresh truly came. A timestamp can be late, but never early."""
        if self._due_s is None:
            return flip_s
        periods = (flip_s - self._refresh_s) / self._period_s
        lag = periods - round(periods) - _CREEP
        return flip_s - self._period_s * min(_MOST_LEAD, max(0.0, lag))

    def _learn(self, cost_s: float) -> None:
        """Remember one frame's cost, and forget the oldest."""
        self._costs_s.append(cost_s)
        insort(self._sorted_s, cost_s)
        if len(self._costs_s) > _REMEMBERED_FRAMES:
            del self._sorted_s[bisect_left(self._sorted_s, self._costs_s.popleft())]
