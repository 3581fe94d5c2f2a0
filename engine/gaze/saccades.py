"""Saccades as they happen, by a velocity threshold that must hold for a while."""

import math
from collections import deque
from dataclasses import dataclass

from ..config.rig import Rig
from ..geometry import Floats, Point

# From one sample to the next, a fast tracker's noise alone would pass the threshold.
_STEP_S = 0.004
_JITTER_S = 0.0004
_GAP_S = 0.04
# The rising lid drags reported gaze along for this long after a blink.
BLINK_S, REOPENING_S = 0.02, 0.1
# The falling lid covers the pupil before gaze is lost.
_SHRUNK_SHARE, _PUPIL_MEMORY_S = 0.85, 0.1
# The wobble after a saccade is no new one.
_WOBBLE_S = 0.02
_FASTEST_DEG_PER_S = 1200

_Sample = tuple[float, float, float]


@dataclass(slots=True)
class Saccade:
    """The end is filled in once the eye has come to rest. It stays None if gaze is lost first."""

    onset_s: float
    detected_s: float
    start_px: Point
    end_s: float | None = None
    end_px: Point | None = None


class SaccadeDetector:
    """Detects saccades online, for gaze-contingent displays.

    A saccade is gaze that moves one way, faster than `threshold_deg_per_s`, for the whole of
    `duration_s`. `rig` is the `rig` of the experiment's settings.
    """

    def __init__(
        self, rig: Rig, *, threshold_deg_per_s: float = 30, duration_s: float = 0.012
    ) -> None:
        if not 0 < threshold_deg_per_s < _FASTEST_DEG_PER_S:
            raise ValueError(f"threshold_deg_per_s = {threshold_deg_per_s}: expected 1 to 1000")
        if not 0 < duration_s <= 0.1:
            raise ValueError(f"duration_s = {duration_s}: expected above 0, and at most 0.1")
        self._across, self._up = (rig.display.distance_cm * n for n in rig.geometry.px_per_cm)
        self._threshold = threshold_deg_per_s
        self._duration_s = duration_s
        self._window: deque[_Sample] = deque()
        self._under_way: Saccade | None = None
        self._valid_s = self._deaf_until_s = -math.inf
        self._pupil = math.nan

    def feed(self, samples: Floats) -> list[Saccade]:
        """Take new samples, as from `stage.gaze.unread()`. Return the saccades that begin in them.

        Samples are rows of t_s, x_px, y_px and pupil. A saccade has `onset_s`, `detected_s` and
        `start_px`. Later calls fill in `end_s` and `end_px`, which stay None if gaze is lost first.
        """
        found = []
        window = self._window
        for t_s, x_px, y_px, pupil, *_ in samples.tolist():
            if not self._usable(t_s, x_px + y_px, pupil):
                continue
            # The whole number of intervals that is nearest to the duration.
            span_s = self._duration_s - (0.45 * min(t_s - window[-1][0], 0.005) if window else 0)
            window.append((t_s, x_px, y_px))
            while len(window) > 2 and t_s - window[1][0] >= span_s:
                window.popleft()
            start_s, *start_px = window[0]
            if t_s - start_s < max(span_s, 1e-4):
                continue
            across, up = self._velocity(window[0], window[-1])
            speed = math.hypot(across, up)
            if saccade := self._under_way:
                if speed < self._threshold:
                    saccade.end_s, saccade.end_px = start_s, (x_px, y_px)
                    self._under_way, self._deaf_until_s = None, start_s + _WOBBLE_S
            elif (
                self._threshold < speed < _FASTEST_DEG_PER_S
                and start_s >= self._deaf_until_s
                and self._steadily(across / speed, up / speed)
            ):
                self._under_way = Saccade(start_s, t_s, (start_px[0], start_px[1]))
                found.append(self._under_way)
        return found

    def _usable(self, t_s: float, position: float, pupil: float) -> bool:
        elapsed_s = t_s - self._valid_s
        if elapsed_s <= 0:
            return False
        if math.isnan(position):
            self._forget()
            if elapsed_s > BLINK_S:
                self._deaf_until_s = t_s + REOPENING_S
            return False
        self._valid_s = t_s
        if elapsed_s > _GAP_S:
            self._forget()
        if pupil < _SHRUNK_SHARE * self._pupil:
            self._deaf_until_s = max(self._deaf_until_s, t_s)
        share = min(1.0, elapsed_s / _PUPIL_MEMORY_S)
        self._pupil = self._pupil + share * (pupil - self._pupil) if self._pupil > 0 else pupil
        return True

    def _forget(self) -> None:
        self._window.clear()
        self._under_way = None

    def _steadily(self, right: float, up: float) -> bool:
        """Whether each step of the window is fast enough in that direction."""
        samples = list(self._window)
        before, last = samples[0], samples[-1]
        for sample in samples[1:]:
            room_s = min(sample[0] - before[0], last[0] - sample[0])
            if sample is last or room_s >= _STEP_S - _JITTER_S:
                x, y = self._velocity(before, sample)
                if x * right + y * up <= self._threshold:
                    return False
                before = sample
        return True

    def _velocity(self, a: _Sample, b: _Sample) -> Point:
        """In degrees a second."""
        x, y = a[1] / self._across, a[2] / self._up
        dx, dy = (b[1] - a[1]) / self._across, (b[2] - a[2]) / self._up
        per_s = math.degrees(1) / (b[0] - a[0])
        return per_s * dx / (1 + x * x), per_s * dy * math.sqrt(1 + x * x) / (1 + x * x + y * y)
