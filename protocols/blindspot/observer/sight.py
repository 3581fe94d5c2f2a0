"""The observer's running picture of the screen: the bull's-eye, and whatever else has ink."""

import math

import numpy as np

from ....simulation.eye import Eye
from ....simulation.view import View
from .retina import Ink, Retina, is_bullseye

# Further than this from the bull's-eye, the observer knows that it has looked away.
_GLANCE_DEG = 2.0
# So far outside the blind spot that it is always seen.
_PLAIN_DEG = 10.0


class Sight:
    def __init__(
        self, retina: Retina, eye: Eye, px_per_deg: float, side: str | None = None
    ) -> None:
        """With both eyes open, `side` is that of the retina: the other eye misses nothing."""
        self.has_text = False
        self.bullseye = False
        self.bullseye_changes = 0
        self.ink: Ink | None = None
        self._retina = retina
        self._eye = eye
        self._side = side
        self._other_eye_sees = False
        self._glance_px = _GLANCE_DEG * px_per_deg
        self._view: View | None = None
        self._bullseye_bytes = b""

    def look(self, view: View) -> None:
        """Take in the screen, and turn the eye to the bull's-eye if there is one."""
        if view is self._view:
            return
        self._view = view
        self.has_text, self.bullseye = view.has_text, False
        inks, self._other_eye_sees = [], False
        for patch in view.patches:
            looks = patch.pixels.tobytes()
            if looks == self._bullseye_bytes:
                self.bullseye = True
                continue
            ink = Ink.of(patch, view.background)
            if not len(ink.points_px):
                continue
            if is_bullseye(patch) and not self.bullseye:
                self.bullseye, self._bullseye_bytes = True, looks
                self.bullseye_changes += 1
                self._eye.target_px = ink.center_px
            else:
                inks.append(ink)
                self._other_eye_sees |= patch.eye != self._side
        self.ink = max(inks, key=lambda ink: float(np.sum(ink.weights_px2)), default=None)

    def reach_deg(self, t_s: float, *, steady: bool = False) -> float | None:
        """How far the ink reaches out of the blind spot.

        None when there is nothing to judge: no ink, a blink, or with `steady` a glance away.
        """
        gaze_px = self._eye.position_px(t_s)
        if self.ink is None or gaze_px is None:
            return None
        if steady and math.dist(gaze_px, self._eye.target_px) > self._glance_px:
            return None
        if self._other_eye_sees:
            return _PLAIN_DEG
        return self._retina.reach_deg(self.ink, gaze_px)
