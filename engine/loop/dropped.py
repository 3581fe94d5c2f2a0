"""Finds dropped frames: flips that came later than the refresh that they were drawn for."""

import math

# The longest interval between two flips that is on time, in refresh periods. A driver's
# timestamps are exact, and ours are taken some time after the flip.
_LATE_BY_DRIVER = 1.2
_LATE_BY_US = 1.5
# How far a timestamp may lead the estimated refresh, in periods.
_LEAD = 0.25
# How fast the estimated refresh may move later, in periods a frame.
_CREEP = 0.003


class DroppedFrames:
    """Judges flips by the driver's counter, and also by time: adaptive sync skips no count."""

    def __init__(self, refresh_hz: float) -> None:
        self._refresh_hz = refresh_hz
        self._flip_s: float | None = None
        self._count: int | None = None
        # How long after its refresh the latest timestamp was taken, in periods.
        self._lag = 0.0

    def is_late(self, flip_s: float, count: int | None) -> bool:
        """Take the next flip, with the driver's count of refreshes, and return if it was late."""
        previous_s = self._flip_s
        previous_count = self._count
        self._flip_s = flip_s
        self._count = count
        if previous_s is None:
            return False
        periods = (flip_s - previous_s) * self._refresh_hz
        if count is not None and previous_count is not None:
            self._lag = 0.0
            return count - previous_count > 1 or periods > _LATE_BY_DRIVER
        # Counted from the previous refresh, since a miss could hide behind a slow timestamp.
        since_refresh = periods + self._lag
        refreshes = max(1, math.floor(since_refresh + _LEAD))
        self._lag = max(0.0, since_refresh - refreshes - _CREEP)
        return refreshes > 1 or periods > _LATE_BY_US
