"""Whether a frame came later than the refresh that it was drawn for."""

import math

# In periods. A driver's stamps are exact; ours come some time after the swap.
_LATE_BY_DRIVER, _LATE_BY_US = 1.2, 1.5
# How far a stamp may lead the beat that we reckon with, and how fast that beat may move later.
_LEAD, _CREEP = 0.25, 0.003


class DroppedFrames:
    """A frame is late by the driver's counter, or by time: adaptive sync skips no count."""

    def __init__(self, refresh_hz: float) -> None:
        self._refresh_hz = refresh_hz
        self._swap_s: float | None = None
        self._count: int | None = None
        self._lag = 0.0

    def judge(self, swap_s: float, count: int | None) -> bool:
        previous_s, previous_count = self._swap_s, self._count
        self._swap_s, self._count = swap_s, count
        if previous_s is None:
            return False
        periods = (swap_s - previous_s) * self._refresh_hz
        if count is not None and previous_count is not None:
            self._lag = 0.0
            return count - previous_count > 1 or periods > _LATE_BY_DRIVER
        # Counted from the previous refresh, since a miss could hide behind a stamp that was slow.
        since_refresh = periods + self._lag
        refreshes = max(1, math.floor(since_refresh + _LEAD))
        self._lag = max(0.0, since_refresh - refreshes - _CREEP)
        return refreshes > 1 or periods > _LATE_BY_US
