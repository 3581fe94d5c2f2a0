"""The fixation gate. It judges every sample; what it cannot vouch for is not fixation."""

import math
from collections import deque
from typing import Protocol

from ..geometry import Point
from .feed import GazeBatch

# Gaze older than this, or a hole this long between samples, says nothing about the eye.
STALE_S = 0.05


class Gate(Protocol):
    @property
    def fixating(self) -> bool:
        """Whether every sample of the latest frame was good, and the newest is fresh."""

    def held(self, start_s: float, end_s: float) -> bool:
        """Whether gaze was good throughout, as far as samples have come in."""

    def settled(self, t_s: float) -> bool:
        """Whether no sample still on its way can change the verdict up to `t_s`."""


class OpenGate:
    """For runs with no tracker."""

    fixating = True

    def held(self, start_s: float, end_s: float) -> bool:
        return True

    def settled(self, t_s: float) -> bool:
        return True


class TrackedGate:
    def __init__(self, center_px: Point, tolerance_px: float) -> None:
        self.fixating = False
        self._center_px = center_px
        self._tolerance_px = tolerance_px
        self._newest_s = -math.inf
        self._newest_good = False
        self._now_s = -math.inf
        self._bad_spans_s: deque[tuple[float, float]] = deque()

    def held(self, start_s: float, end_s: float) -> bool:
        if self._stale and self._newest_s < end_s:
            return False
        for bad_from_s, bad_to_s in reversed(self._bad_spans_s):
            if bad_to_s < start_s:
                break
            if bad_from_s <= end_s:
                return False
        return True

    def settled(self, t_s: float) -> bool:
        return self._newest_s >= t_s or self._stale

    @property
    def _stale(self) -> bool:
        return not self._now_s - self._newest_s <= STALE_S

    def judge(self, batch: GazeBatch) -> None:
        center_x, center_y = self._center_px
        all_good = not batch.overrun
        missed = bool(batch.overrun)
        for t_s, x_px, y_px, _, _ in batch.rows:
            good = math.hypot(x_px - center_x, y_px - center_y) <= self._tolerance_px
            if missed or t_s - self._newest_s > STALE_S:
                self._mark_bad(self._newest_s, t_s)
            if not good:
                self._mark_bad(t_s if self._newest_good else self._newest_s, t_s)
            all_good &= good
            missed = False
            self._newest_s, self._newest_good = t_s, good
        if missed:
            self._mark_bad(self._newest_s, batch.now_s)
        self._now_s = batch.now_s
        self.fixating = all_good and self._newest_good and not self._stale

    def _mark_bad(self, from_s: float, to_s: float) -> None:
        if self._bad_spans_s and from_s <= self._bad_spans_s[-1][1]:
            earlier_from_s, earlier_to_s = self._bad_spans_s.pop()
            from_s, to_s = min(from_s, earlier_from_s), max(to_s, earlier_to_s)
        self._bad_spans_s.append((from_s, to_s))
