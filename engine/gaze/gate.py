"""The fixation gate. It judges every sample; what it cannot vouch for is not fixation.

Samples outside the window are evidence of a look away, and samples inside it evidence against.
The gate adds that up (a CUSUM test; Page 1954). So it passes over a stray sample, and tells a real
look away as soon as the tracker's noise allows. Lost gaze is never passed over.
"""

import math
from collections import deque
from typing import Protocol

from ..geometry import Point
from .feed import GazeBatch
from .noise import NoiseMeter

# Gaze older than this, or a hole this long between samples, says nothing about the eye.
STALE_S = 0.05
# A look away lasts at least this long and two samples. Anything briefer is a fault of the tracker.
_BRIEFEST_LOOK_S = 0.004
# The evidence must reach two SDs of what noise adds up to in this time.
_EVIDENCE_S = 0.05
# As shares of the window's radius. Less noise than the first leaves the window's edge sharp.
# No more than the second is allowed for, so that no noise can open the gate.
_QUIET_SHARE = 1 / 15
MOST_NOISE_SHARE = 1 / 2
_SHARP_PX = 1e-9


class Gate(Protocol):
    @property
    def fixating(self) -> bool:
        """Whether gaze was in the window throughout the latest frame, and is fresh."""

    def held(self, start_s: float, end_s: float) -> bool:
        """Whether gaze was in the window throughout, as far as samples have come in."""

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
    """Judges a tracker's samples against a round window.

    Whoever passes `noise` keeps it fed. With `every_sample`, one sample outside is a look away.
    """

    def __init__(
        self,
        center_px: Point,
        tolerance_px: float,
        noise: NoiseMeter | None = None,
        *,
        every_sample: bool = False,
    ) -> None:
        self.fixating = False
        self._center_px = center_px
        self._tolerance_px = tolerance_px
        self._noise = noise or NoiseMeter()
        self._every_sample = every_sample
        self._newest_s = -math.inf
        self._now_s = -math.inf
        self._bad_spans_s: deque[tuple[float, float]] = deque()
        # From 0 to 1, at which the eye counts as away until it is back at 0.
        self._evidence = 0.0
        self._evidence_since_s = -math.inf
        self._away = False
        self._lost = True
        # The next samples will show whether such a one was a stray.
        self._newest_far_out = False

    def held(self, start_s: float, end_s: float) -> bool:
        if self._stale and self._newest_s < end_s:
            return False
        if self._newest_far_out and start_s <= self._newest_s and self._in_doubt(end_s):
            return False
        for bad_from_s, bad_to_s in reversed(self._bad_spans_s):
            if bad_to_s < start_s:
                break
            if bad_from_s <= end_s:
                return False
        return True

    def settled(self, t_s: float) -> bool:
        return (self._newest_s >= t_s and not self._in_doubt(t_s)) or self._stale

    @property
    def _stale(self) -> bool:
        return not self._now_s - self._newest_s <= STALE_S

    @property
    def _look_began_s(self) -> float:
        return max(self._evidence_since_s, self._newest_s - _EVIDENCE_S)

    def _in_doubt(self, t_s: float) -> bool:
        """Whether a look away may have begun by then, which is not yet confirmed."""
        return self._evidence > 0 and not self._away and self._look_began_s <= t_s

    def judge(self, batch: GazeBatch) -> None:
        center_x, center_y = self._center_px
        needed_px, most_from_one = self._evidence_needed()
        all_good = not batch.overrun
        missed = bool(batch.overrun)
        for t_s, x_px, y_px, _, _ in batch.rows:
            previous_s, self._newest_s = self._newest_s, t_s
            if missed or t_s - previous_s > STALE_S:
                self._mark_bad(previous_s, t_s)
            missed = False
            beyond_px = math.hypot(x_px - center_x, y_px - center_y) - self._tolerance_px
            # Nearly every sample is inside the window, with nothing in doubt.
            if not (beyond_px <= 0 and self._evidence == 0 and not self._lost):
                all_good &= self._weigh(beyond_px / needed_px, most_from_one, previous_s)
        if missed:
            self._mark_bad(self._newest_s, batch.now_s)
        self._now_s = batch.now_s
        newest_good = not (self._lost or self._away or self._newest_far_out)
        self.fixating = all_good and newest_good and not self._stale

    def _evidence_needed(self) -> tuple[float, float]:
        """The summed distance beyond the window that makes a look away, and one sample's limit.

        The limit is a share of that sum.
        """
        if self._every_sample:
            return _SHARP_PX, 1.0
        interval_s = max(self._noise.interval_s, 1e-4)
        most_from_one = 1 / max(2, round(_BRIEFEST_LOOK_S / interval_s))
        if self._noise.sd_px < _QUIET_SHARE * self._tolerance_px:
            return _SHARP_PX, most_from_one
        sd_px = min(self._noise.sd_px, MOST_NOISE_SHARE * self._tolerance_px)
        return max(_SHARP_PX, 2 * sd_px * math.sqrt(_EVIDENCE_S / interval_s)), most_from_one

    def _weigh(self, evidence: float, most_from_one: float, previous_s: float) -> bool:
        """Add the newest sample's evidence, which is NaN for lost gaze. Return if it may pass."""
        was_bad = self._lost or self._away
        self._lost = math.isnan(evidence)
        if self._lost:
            began_s = self._look_began_s if self._evidence else self._newest_s
            self._mark_bad(previous_s if was_bad else began_s, self._newest_s)
            self._evidence = 0.0
            self._away = self._newest_far_out = False
            return False
        if self._evidence == 0:
            self._evidence_since_s = self._newest_s
        self._newest_far_out = evidence >= 1
        self._evidence = min(1.0, max(0.0, self._evidence + min(evidence, most_from_one)))
        # Once away or lost, gaze must show itself inside the window before it counts again.
        self._away = self._evidence > (0 if was_bad else 1 - 1e-9)
        if self._away:
            self._mark_bad(previous_s if was_bad else self._look_began_s, self._newest_s)
        return not self._away

    def _mark_bad(self, from_s: float, to_s: float) -> None:
        while self._bad_spans_s and from_s <= self._bad_spans_s[-1][1]:
            earlier_from_s, earlier_to_s = self._bad_spans_s.pop()
            from_s, to_s = min(from_s, earlier_from_s), max(to_s, earlier_to_s)
        self._bad_spans_s.append((from_s, to_s))
