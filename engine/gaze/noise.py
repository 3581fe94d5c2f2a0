"""Estimates how noisy a tracker is, from the gaze that it reports."""

import math
from collections import deque
from collections.abc import Iterable, Sequence
from statistics import median

# A tracker's filter makes neighbouring samples alike, so compare samples this far apart.
_SPACING_S = 0.0095
# At that spacing, about the last two seconds.
_DEFAULT_REMEMBERED = 200
# The estimates are updated each time this many new second differences have come in.
_UPDATE_EVERY = 8
# The median length of a second difference of white noise, in SDs along one axis. The difference
# has an SD of sqrt(6) on each axis, and its length follows a Rayleigh distribution.
_MEDIAN_IN_SDS = math.sqrt(6) * math.sqrt(2 * math.log(2))


class NoiseMeter:
    """Estimates the SD of the tracker's noise along each axis, and the time between samples.

    It takes the median of the last `remembered` second differences of position, or of all for
    None. Smooth movements of the eye cancel in those, and saccades and stray samples are too rare
    to move a median.
    """

    def __init__(self, remembered: int | None = _DEFAULT_REMEMBERED) -> None:
        # Until the first estimate, assume a noiseless tracker at 1000 Hz.
        self.sd_px = 0.0
        self.interval_s = 0.001
        # The last three samples that were picked, as x + iy.
        self._picked_px: deque[complex] = deque(maxlen=3)
        self._second_differences_px: deque[float] = deque(maxlen=remembered)
        self._intervals_s: deque[float] = deque(maxlen=_UPDATE_EVERY)
        self._previous_s = -math.inf
        self._next_pick_s = -math.inf
        self._new_differences = 0

    def add(self, rows: Iterable[Sequence[float]]) -> None:
        """Take in samples that begin with t_s, x_px and y_px, oldest first."""
        for row in rows:
            t_s = row[0]
            if t_s >= self._next_pick_s:
                self._pick(t_s, complex(row[1], row[2]))
            self._previous_s = t_s
        if self._new_differences >= _UPDATE_EVERY:
            self._new_differences = 0
            self.sd_px = median(self._second_differences_px) / _MEDIAN_IN_SDS
            self.interval_s = median(self._intervals_s)

    def _pick(self, t_s: float, point_px: complex) -> None:
        """Note the second difference that ends at this sample, and the sampling interval there."""
        self._next_pick_s = t_s + _SPACING_S
        self._picked_px.append(point_px)
        if len(self._picked_px) < 3:
            return
        first, middle, last = self._picked_px
        difference_px = abs(first - 2 * middle + last)
        # Lost gaze gives NaN.
        if math.isfinite(difference_px):
            self._second_differences_px.append(difference_px)
            self._intervals_s.append(t_s - self._previous_s)
            self._new_differences += 1
