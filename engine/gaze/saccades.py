"""Online saccade detection, by a velocity threshold that must be exceeded for a minimum time."""

import math
from collections import deque
from dataclasses import dataclass

from ..config.rig import Rig
from ..geometry import Floats, Point

# Velocity is checked over steps of at least this long, give or take the timestamps' jitter.
# From one sample to the next, a fast tracker's noise alone would pass the threshold.
_STEP_S = 0.004
_JITTER_S = 0.0004
# After a longer gap between valid samples, detection starts afresh.
_MAX_GAP_S = 0.04
# Gaze that is lost for longer than this is a blink.
BLINK_S = 0.02
# The rising lid drags reported gaze along for this long after a blink.
REOPENING_S = 0.1
# The falling lid covers the pupil before gaze is lost. A pupil below this proportion of its
# running mean, which has this time constant, is taken for the start of a blink.
_COVERED_PUPIL_PROPORTION = 0.85
_PUPIL_TIME_CONSTANT_S = 0.1
# The eye's wobble for this long after a saccade is not a new saccade.
_WOBBLE_S = 0.02
# Anything faster is an artefact.
_MAX_SPEED_DEG_PER_S = 1200
# The window spans the whole number of sample intervals that is nearest to the duration, so it
# may fall short by just under half an interval.
_SHORTFALL_INTERVALS = 0.45
# For that shortfall, a longer interval between samples counts as this long.
_MAX_INTERVAL_S = 0.005
# A shorter window gives no velocity.
_MIN_WINDOW_S = 1e-4

# t_s, x_px and y_px. One is made for every sample, and a plain tuple is the quickest to make.
_Sample = tuple[float, float, float]


@dataclass(slots=True)
class Saccade:
    """A saccade, reported while it is still under way.

    `end_s` and `end_px` are filled in once the eye has come to rest. They stay None if gaze is
    lost first.
    """

    onset_s: float
    # The time of the sample that confirmed it.
    detected_s: float
    start_px: Point
    end_s: float | None = None
    end_px: Point | None = None
    # Its latency from the light of the stimulus, if `Stage.wait_saccade` has returned it.
    rt_s: float | None = None


class SaccadeDetector:
    """Detects saccades online, for gaze-contingent displays.

    A saccade is gaze that moves one way, faster than `threshold_deg_per_s`, for the whole of
    `duration_s`. `rig` is the `rig` of the experiment's settings.
    """

    def __init__(
        self, rig: Rig, *, threshold_deg_per_s: float = 30, duration_s: float = 0.012
    ) -> None:
        if not 0 < threshold_deg_per_s < _MAX_SPEED_DEG_PER_S:
            raise ValueError(f"threshold_deg_per_s = {threshold_deg_per_s}: expected 1 to 1000")
        if not 0 < duration_s <= 0.1:
            raise ValueError(f"duration_s = {duration_s}: expected above 0, and at most 0.1")
        # The viewing distance, in pixel widths and in pixel heights.
        px_per_cm_x, px_per_cm_y = rig.geometry.px_per_cm
        self._distance_x_px = rig.display.distance_cm * px_per_cm_x
        self._distance_y_px = rig.display.distance_cm * px_per_cm_y
        self._threshold_deg_per_s = threshold_deg_per_s
        self._duration_s = duration_s
        # The valid samples of the last `duration_s`.
        self._window: deque[_Sample] = deque()
        self._under_way: Saccade | None = None
        self._last_valid_s = -math.inf
        # Movement that starts before this is put down to a blink or to wobble.
        self._earliest_onset_s = -math.inf
        self._mean_pupil = math.nan

    def feed(self, samples: Floats) -> list[Saccade]:
        """Take new samples, as from `stage.gaze.unread()`. Return the saccades that begin in them.

        Samples are rows of t_s, x_px, y_px and pupil. A saccade has `onset_s`, `detected_s` and
        `start_px`. Later calls fill in `end_s` and `end_px`, which stay None if gaze is lost first.
        """
        found = []
        window = self._window
        for t_s, x_px, y_px, pupil, *_ in samples.tolist():
            if not self._admit(t_s, pupil, lost=math.isnan(x_px + y_px)):
                continue

            # Slide the window on to this sample.
            span_s = self._duration_s
            if window:
                interval_s = min(t_s - window[-1][0], _MAX_INTERVAL_S)
                span_s -= _SHORTFALL_INTERVALS * interval_s
            window.append((t_s, x_px, y_px))
            while len(window) > 2 and t_s - window[1][0] >= span_s:
                window.popleft()
            start_s, start_x_px, start_y_px = window[0]
            if t_s - start_s < max(span_s, _MIN_WINDOW_S):
                continue

            # The mean velocity across the window ends a saccade, or may start one.
            velocity_x, velocity_y = self._velocity_deg_per_s(window[0], window[-1])
            speed = math.hypot(velocity_x, velocity_y)
            if self._under_way:
                if speed < self._threshold_deg_per_s:
                    self._under_way.end_s = start_s
                    self._under_way.end_px = x_px, y_px
                    self._under_way = None
                    self._earliest_onset_s = start_s + _WOBBLE_S
            elif (
                self._threshold_deg_per_s < speed < _MAX_SPEED_DEG_PER_S
                and start_s >= self._earliest_onset_s
                and self._is_fast_throughout(velocity_x / speed, velocity_y / speed)
            ):
                self._under_way = Saccade(start_s, t_s, (start_x_px, start_y_px))
                found.append(self._under_way)
        return found

    def _admit(self, t_s: float, pupil: float, *, lost: bool) -> bool:
        """Watch a sample for blinks and gaps, and return whether it may enter the window."""
        elapsed_s = t_s - self._last_valid_s
        if elapsed_s <= 0:
            return False
        if lost:
            self._start_afresh()
            if elapsed_s > BLINK_S:
                self._earliest_onset_s = t_s + REOPENING_S
            return False
        self._last_valid_s = t_s
        if elapsed_s > _MAX_GAP_S:
            self._start_afresh()
        if pupil < _COVERED_PUPIL_PROPORTION * self._mean_pupil:
            self._earliest_onset_s = max(self._earliest_onset_s, t_s)
        if self._mean_pupil > 0:
            weight = min(1.0, elapsed_s / _PUPIL_TIME_CONSTANT_S)
            self._mean_pupil += weight * (pupil - self._mean_pupil)
        else:
            self._mean_pupil = pupil
        return True

    def _start_afresh(self) -> None:
        """Empty the window, and leave any saccade that is under way without an end."""
        self._window.clear()
        self._under_way = None

    def _is_fast_throughout(self, direction_x: float, direction_y: float) -> bool:
        """Return whether every step of the window passes the threshold along a unit vector."""
        samples = list(self._window)
        step_start = samples[0]
        last = samples[-1]
        for sample in samples[1:]:
            # A step ends here only if both it and the rest of the window are long enough.
            shorter_s = min(sample[0] - step_start[0], last[0] - sample[0])
            if sample is last or shorter_s >= _STEP_S - _JITTER_S:
                velocity_x, velocity_y = self._velocity_deg_per_s(step_start, sample)
                speed_along = velocity_x * direction_x + velocity_y * direction_y
                if speed_along <= self._threshold_deg_per_s:
                    return False
                step_start = sample
        return True

    def _velocity_deg_per_s(self, start: _Sample, end: _Sample) -> Point:
        """Return the horizontal and vertical velocity from one sample to a later one."""
        start_s, start_x_px, start_y_px = start
        end_s, end_x_px, end_y_px = end
        # Position and displacement on the screen, in viewing distances.
        x = start_x_px / self._distance_x_px
        y = start_y_px / self._distance_y_px
        dx = (end_x_px - start_x_px) / self._distance_x_px
        dy = (end_y_px - start_y_px) / self._distance_y_px
        to_deg_per_s = math.degrees(1) / (end_s - start_s)
        # Away from the screen centre, the same displacement is a smaller angle.
        return (
            to_deg_per_s * dx / (1 + x * x),
            to_deg_per_s * dy * math.sqrt(1 + x * x) / (1 + x * x + y * y),
        )
