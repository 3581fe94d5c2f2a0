"""The mouse as a stand-in for the eye. Holding the right button is a blink."""

import math

import numpy as np

from ..geometry import Floats, Point
from ..inputs import Inputs
from .ring import NO_SAMPLES, make_samples

RATE_HZ = 500


class MouseGaze:
    def __init__(self, inputs: Inputs) -> None:
        self._inputs = inputs
        self._gaze_px: Point = (math.nan, math.nan)
        self._next: int | None = None

    def on_frame(self, mouse_gaze_px: Point | None) -> None:
        blinking = self._inputs.right_button_down
        self._gaze_px = (
            (math.nan, math.nan) if blinking else mouse_gaze_px or self._inputs.pointer_px
        )

    def poll(self, now_s: float) -> Floats:
        end = math.floor(now_s * RATE_HZ) + 1
        start = end - 1 if self._next is None else self._next
        if start >= end:
            return NO_SAMPLES
        self._next = end
        return make_samples(np.arange(start, end) / RATE_HZ, np.array(self._gaze_px))

    def calibrate(self) -> None:
        pass
