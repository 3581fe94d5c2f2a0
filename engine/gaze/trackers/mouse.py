"""The mouse as a stand-in for the eye. Holding the right button is a blink."""

import math

import numpy as np

from ...geometry import Floats, Point
from ...io.inputs import Inputs
from ..buffer import NO_SAMPLES, make_samples

RATE_HZ = 500
# The pointer is read once a frame. It glides from place to place, or it would have no velocity.
_GLIDE_SAMPLES = 10


class MouseGaze:
    def __init__(self, inputs: Inputs) -> None:
        self._inputs = inputs
        self._gaze_px: Point = (math.nan, math.nan)
        self._glides = False
        self._goal_px = self._gaze_px
        self._ahead_px: Floats = np.array([self._gaze_px])
        self._next: int | None = None

    def on_frame(self, mouse_gaze_px: Point | None) -> None:
        blinking, self._glides = self._inputs.right_button_down, mouse_gaze_px is None
        self._gaze_px = (
            (math.nan, math.nan) if blinking else mouse_gaze_px or self._inputs.pointer_px
        )

    def poll(self, now_s: float) -> Floats:
        end = math.floor(now_s * RATE_HZ) + 1
        start = end - 1 if self._next is None else self._next
        if start >= end:
            return NO_SAMPLES
        self._next = end
        if (goal_px := self._gaze_px) != self._goal_px:
            from_px = self._ahead_px[0]
            if not self._glides or np.isnan(from_px[0]):
                from_px = np.array(goal_px)
            self._goal_px = goal_px
            self._ahead_px = np.linspace(from_px, goal_px, _GLIDE_SAMPLES + 1)
        last = len(self._ahead_px) - 1
        points_px = self._ahead_px[np.minimum(np.arange(1, end - start + 1), last)]
        self._ahead_px = self._ahead_px[min(end - start, last) :]
        return make_samples(np.arange(start, end) / RATE_HZ, points_px)

    def calibrate(self) -> None:
        pass
