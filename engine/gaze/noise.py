"""How noisy a tracker is, measured from the gaze that it reports."""

import math
from collections import deque
from collections.abc import Iterable, Sequence
from statistics import median

# A tracker's filter makes neighbouring samples alike, so compare samples this far apart.
_SPACING_S = 0.0095
# About the last two seconds.
_REMEMBERED = 200
_FEWEST = 8
# The median length of a second difference of white noise, in SDs along one axis.
_MEDIAN_IN_SDS = math.sqrt(6) * math.sqrt(2 * math.log(2))


class NoiseMeter:
    """Estimates the SD of the tracker's noise along each axis, and the time between samples.

    It takes the median of second differences. Smooth movements of the eye cancel in those, and
    saccades and stray samples are too rare to move a median.
    """

    def __init__(self, remembered: int | None = _REMEMBERED) -> None:
        self.sd_px = 0.0
        self.interval_s = 0.001
        self._picked_px: deque[complex] = deque(maxlen=3)
        self._bends_px: deque[float] = deque(maxlen=remembered)
        self._intervals_s: deque[float] = deque(maxlen=_FEWEST)
        self._previous_s = -math.inf
        self._next_pick_s = -math.inf
        self._unused = 0

    def add(self, rows: Iterable[Sequence[float]]) -> None:
        """Take in samples that begin with t_s, x_px and y_px, oldest first."""
        for row in rows:
            if row[0] >= self._next_pick_s:
                self._pick(row[0], complex(row[1], row[2]))
            self._previous_s = row[0]
        if self._unused >= _FEWEST:
            self._unused = 0
            self.sd_px = median(self._bends_px) / _MEDIAN_IN_SDS
            self.interval_s = median(self._intervals_s)

    def _pick(self, t_s: float, point_px: complex) -> None:
        self._next_pick_s = t_s + _SPACING_S
        self._picked_px.append(point_px)
        if len(self._picked_px) < 3:
            return
        first, middle, last = self._picked_px
        bend_px = abs(first - 2 * middle + last)
        # Lost gaze gives NaN.
        if math.isfinite(bend_px):
            self._bends_px.append(bend_px)
            self._intervals_s.append(t_s - self._previous_s)
            self._unused += 1
