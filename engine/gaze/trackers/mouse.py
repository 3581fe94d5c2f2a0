"""The mouse as a simulated eye. Holding the right button is a blink."""

import math

import numpy as np

from ...geometry import Floats, Point
from ...io.inputs import Inputs
from ..buffer import NO_SAMPLES, make_samples

RATE_HZ = 500
# The pointer is read once a frame. Gaze glides to each new place over this many samples, or it
# would have no velocity.
_GLIDE_SAMPLES = 10
_LOST_GAZE = (math.nan, math.nan)


class MouseGaze:
    """A `GazeSource` that turns the pointer's position into samples at `RATE_HZ`."""

    def __init__(self, inputs: Inputs) -> None:
        self._inputs = inputs
        # The frame thread sets these: where gaze should be, and whether it glides or jumps there.
        self._wanted_px: Point = _LOST_GAZE
        self._glides = False
        # The reader thread's path to the latest goal, of shape (n, 2), from where gaze is now.
        self._goal_px: Point = _LOST_GAZE
        self._path_px: Floats = np.array([_LOST_GAZE])
        # Sample number n is due at n / RATE_HZ.
        self._next_sample: int | None = None

    def on_frame(self, mouse_gaze_px: Point | None) -> None:
        """Aim gaze at the pointer, or at `mouse_gaze_px` while the mouse steers a stimulus."""
        self._glides = mouse_gaze_px is None
        if self._inputs.right_button_down:
            self._wanted_px = _LOST_GAZE
        else:
            self._wanted_px = mouse_gaze_px or self._inputs.pointer_px

    def poll(self, now_s: float) -> Floats:
        """Return the samples that have fallen due, of shape (n, 5)."""
        # The numbers of the samples that are due: from `start` up to, but not including, `end`.
        end = math.floor(now_s * RATE_HZ) + 1
        start = end - 1 if self._next_sample is None else self._next_sample
        if start >= end:
            return NO_SAMPLES
        self._next_sample = end
        # Read once, as the frame thread may change it meanwhile.
        goal_px = self._wanted_px
        if goal_px != self._goal_px:
            from_px = self._path_px[0]
            if not self._glides or np.isnan(from_px[0]):
                from_px = np.array(goal_px)
            self._goal_px = goal_px
            self._path_px = np.linspace(from_px, goal_px, _GLIDE_SAMPLES + 1)
        # Go one step along the path for each sample, and stay at its end.
        count = end - start
        last_step = len(self._path_px) - 1
        points_px = self._path_px[np.minimum(np.arange(1, count + 1), last_step)]
        self._path_px = self._path_px[min(count, last_step) :]
        return make_samples(np.arange(start, end) / RATE_HZ, points_px)

    def calibrate(self) -> None:
        pass
