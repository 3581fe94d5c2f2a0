"""When to read gaze for a gaze-contingent frame: as late as recent frames show to be safe."""

from bisect import bisect_left, insort
from collections import deque

_MEMORY = 400
_FIRST_FRAMES = 10
# The costliest frames are stalls of the machine, which no margin short of a frame would cover.
_SHARE = 0.97
# But a miss costs a whole frame, so a stall that has come twice is covered up to this many periods.
_COVER = 1 / 3
_LEAST_SPARE_S = 0.0005
# A miss that the cost does not explain shows that the true deadline is earlier than it seems.
_SPARE_STEP_S = 0.0004
_SPARE_DECAY_S = _SPARE_STEP_S / 500
# In periods: how fast the expected refresh may move later, and how far it may lead a stamp.
_CREEP, _MOST_LEAD = 0.003, 0.25


class LateLatch:
    def __init__(self, refresh_hz: float) -> None:
        self._period_s = 1 / refresh_hz
        self._costs_s: deque[float] = deque()
        self._sorted_s: list[float] = []
        self._due_s: float | None = None
        self._refresh_s = 0.0
        self._spare_s = 2 * _LEAST_SPARE_S

    def due_s(self, swap_s: float, drawn_s: float | None, late: bool = False) -> float:
        """The time to read gaze after this swap, whose drawing had finished at `drawn_s`."""
        if self._due_s is not None and drawn_s is not None and drawn_s >= self._due_s:
            # From when we meant to wake, so that oversleeping counts too.
            self._learn(drawn_s - self._due_s)
            if late and drawn_s < self._refresh_s:
                self._spare_s = min(self._period_s / 2, self._spare_s + _SPARE_STEP_S)
            self._spare_s = max(_LEAST_SPARE_S, self._spare_s - _SPARE_DECAY_S)
        wait_s = 0.0
        if len(self._sorted_s) >= _FIRST_FRAMES:
            cost_s = self._sorted_s[int(_SHARE * (len(self._sorted_s) - 1))]
            stall_s = min(self._sorted_s[-2] + self._spare_s, _COVER * self._period_s)
            wait_s = max(0.0, self._period_s - max(cost_s + self._spare_s, stall_s))
        refreshed_s = self._refreshed_s(swap_s)
        self._due_s, self._refresh_s = refreshed_s + wait_s, refreshed_s + self._period_s
        return self._due_s

    def forget_frame(self) -> None:
        """The next frame is not one that gaze was read late for."""
        self._due_s = None

    def _refreshed_s(self, swap_s: float) -> float:
        """A stamp can be late but not early, so the earliest of recent ones give the phase."""
        if self._due_s is None:
            return swap_s
        periods = (swap_s - self._refresh_s) / self._period_s
        lag = periods - round(periods) - _CREEP
        return swap_s - self._period_s * min(_MOST_LEAD, max(0.0, lag))

    def _learn(self, cost_s: float) -> None:
        self._costs_s.append(cost_s)
        insort(self._sorted_s, cost_s)
        if len(self._costs_s) > _MEMORY:
            del self._sorted_s[bisect_left(self._sorted_s, self._costs_s.popleft())]
