"""The fixation gate, which checks every gaze sample against the fixation window.

Samples outside the window are evidence of a look away, and samples inside it evidence against.
The gate adds that up (a CUSUM test; Page 1954). So it ignores a stray sample, and detects a real
look away as soon as the tracker's noise allows. Lost, missing or stale gaze never counts as
fixation.
"""

import math
from collections import deque
from typing import Protocol

from ..geometry import Point
from .feed import GazeBatch
from .noise import NoiseMeter

# Gaze older than this, or a gap this long between samples, says nothing about the eye.
STALE_S = 0.05
# A look away lasts at least this long and two samples. Anything briefer is a fault of the tracker.
_MIN_LOOK_AWAY_S = 0.004
# The evidence must reach two SDs of what noise adds up to in this time.
_EVIDENCE_SPAN_S = 0.05
# If the noise's SD is below this proportion of the window's radius, the window's edge is sharp.
_NEGLIGIBLE_NOISE = 1 / 15
# No larger proportion than this is allowed for, so that no amount of noise can open the gate.
MAX_NOISE_PROPORTION = 1 / 2
# The evidence needed at a sharp edge: any distance outside will do. It is a divisor, so not 0.
_SHARP_EDGE_PX = 1e-9
# Evidence of 1 confirms a look away. A sum of fractions may fall a rounding error short of it.
_FULL_EVIDENCE = 1 - 1e-9
# Samples that share a timestamp must not lead to a division by zero.
_MIN_INTERVAL_S = 1e-4


class Gate(Protocol):
    """Says whether fixation was maintained."""

    @property
    def fixating(self) -> bool:
        """Whether gaze was in the window throughout the latest frame, and is fresh."""

    def held(self, start_s: float, end_s: float) -> bool:
        """Return whether gaze was in the window throughout, as far as samples have come in."""

    def settled(self, t_s: float) -> bool:
        """Return whether the verdict up to `t_s` is final, whatever samples are still to come."""


class OpenGate:
    """A gate that always reports fixation, for runs with no tracker."""

    fixating = True

    def held(self, start_s: float, end_s: float) -> bool:
        return True

    def settled(self, t_s: float) -> bool:
        return True


class TrackedGate:
    """A `Gate` that judges a tracker's samples against a round fixation window.

    Args:
        center_px: The centre of the window, from the screen's centre with y up, as gaze is.
        tolerance_px: Its radius.
        noise: The estimate of the tracker's noise, which the caller keeps fed with samples.
        every_sample: Whether a single sample outside the window counts as a look away.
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
        # The time of the newest sample, and the time at which the latest batch was read.
        self._newest_s = -math.inf
        self._now_s = -math.inf
        # The start and end of each break in fixation, in order and not overlapping.
        self._breaks_s: deque[tuple[float, float]] = deque()
        # The CUSUM, from 0 to 1. Once it reaches 1, the eye is away until it is back at 0.
        self._evidence = 0.0
        self._evidence_since_s = -math.inf
        self._away = False
        self._lost = True
        # The newest sample is so far out that it would be full evidence, but for the cap on one
        # sample. The next samples will show whether it was a stray.
        self._newest_far_out = False

    def held(self, start_s: float, end_s: float) -> bool:
        if self._stale and self._newest_s < end_s:
            return False
        if self._newest_far_out and start_s <= self._newest_s and self._in_doubt(end_s):
            return False
        for break_start_s, break_end_s in reversed(self._breaks_s):
            if break_end_s < start_s:
                break
            if break_start_s <= end_s:
                return False
        return True

    def settled(self, t_s: float) -> bool:
        return (self._newest_s >= t_s and not self._in_doubt(t_s)) or self._stale

    def judge(self, batch: GazeBatch) -> None:
        """Take in one frame's samples, note any break in fixation, and update `fixating`."""
        center_x, center_y = self._center_px
        needed_px, max_per_sample = self._evidence_criteria()
        all_passed = not batch.overrun
        samples_missed = bool(batch.overrun)
        for t_s, x_px, y_px, _, _ in batch.rows:
            previous_s = self._newest_s
            self._newest_s = t_s
            if samples_missed or t_s - previous_s > STALE_S:
                self._add_break(previous_s, t_s)
            samples_missed = False
            outside_px = math.hypot(x_px - center_x, y_px - center_y) - self._tolerance_px
            if outside_px <= 0 and self._evidence == 0 and not self._lost:
                # Nearly every sample is inside the window, with nothing in doubt.
                continue
            if not self._add_evidence(outside_px / needed_px, max_per_sample, previous_s):
                all_passed = False
        if samples_missed:
            self._add_break(self._newest_s, batch.now_s)
        self._now_s = batch.now_s
        newest_passed = not (self._lost or self._away or self._newest_far_out)
        self.fixating = all_passed and newest_passed and not self._stale

    @property
    def _stale(self) -> bool:
        """Whether the newest sample is too old to go by."""
        # Before the first batch the age is NaN, which must count as stale.
        return not self._now_s - self._newest_s <= STALE_S

    @property
    def _look_began_s(self) -> float:
        """The onset of the look away that the present evidence points to."""
        return max(self._evidence_since_s, self._newest_s - _EVIDENCE_SPAN_S)

    def _in_doubt(self, t_s: float) -> bool:
        """Return whether a look away, not yet confirmed, may have begun by `t_s`."""
        return self._evidence > 0 and not self._away and self._look_began_s <= t_s

    def _evidence_criteria(self) -> tuple[float, float]:
        """Return what it takes to confirm a look away, at the tracker's present noise and rate.

        Returns:
            The summed distance outside the window that is needed, in pixels, and the largest
            proportion of that sum that one sample may supply.
        """
        if self._every_sample:
            return _SHARP_EDGE_PX, 1.0
        interval_s = max(self._noise.interval_s, _MIN_INTERVAL_S)
        min_samples = max(2, round(_MIN_LOOK_AWAY_S / interval_s))
        max_per_sample = 1 / min_samples
        if self._noise.sd_px < _NEGLIGIBLE_NOISE * self._tolerance_px:
            return _SHARP_EDGE_PX, max_per_sample
        sd_px = min(self._noise.sd_px, MAX_NOISE_PROPORTION * self._tolerance_px)
        needed_px = 2 * sd_px * math.sqrt(_EVIDENCE_SPAN_S / interval_s)
        return max(_SHARP_EDGE_PX, needed_px), max_per_sample

    def _add_evidence(self, evidence: float, max_per_sample: float, previous_s: float) -> bool:
        """Add the newest sample to the CUSUM. Return whether it may count as fixation.

        `evidence` is its distance outside the window as a proportion of the sum that is needed:
        negative inside the window, and NaN for lost gaze.
        """
        already_broken = self._lost or self._away
        self._lost = math.isnan(evidence)
        if self._lost:
            if already_broken:
                break_start_s = previous_s
            elif self._evidence:
                break_start_s = self._look_began_s
            else:
                break_start_s = self._newest_s
            self._add_break(break_start_s, self._newest_s)
            self._evidence = 0.0
            self._away = False
            self._newest_far_out = False
            return False
        if self._evidence == 0:
            self._evidence_since_s = self._newest_s
        self._newest_far_out = evidence >= 1
        self._evidence = min(1.0, max(0.0, self._evidence + min(evidence, max_per_sample)))
        # Once away or lost, gaze must show itself inside the window before it counts again.
        criterion = 0 if already_broken else _FULL_EVIDENCE
        self._away = self._evidence > criterion
        if self._away:
            break_start_s = previous_s if already_broken else self._look_began_s
            self._add_break(break_start_s, self._newest_s)
        return not self._away

    def _add_break(self, start_s: float, end_s: float) -> None:
        """Record a break in fixation, merged with any earlier ones that it overlaps."""
        while self._breaks_s and start_s <= self._breaks_s[-1][1]:
            earlier_start_s, earlier_end_s = self._breaks_s.pop()
            start_s = min(start_s, earlier_start_s)
            end_s = max(end_s, earlier_end_s)
        self._breaks_s.append((start_s, end_s))
