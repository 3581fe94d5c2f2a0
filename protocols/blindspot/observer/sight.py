"""What the observer sees in each frame: the fixation target, any text, and one stimulus."""

import math

import numpy as np

from ....simulation.eye import Eye
from ....simulation.view import View
from .retina import Ink, Retina, is_bullseye

# Further than this from the fixation target, the observer knows that it has looked away.
_GLANCE_DEG = 2.0
# A stimulus this far outside the blind spot is always seen.
_PLAIN_SIGHT_DEG = 10.0


class Sight:
    """The observer's reading of the latest frame.

    If both eyes are open, `tested_eye` names the one that has this retina. The other eye then sees
    everything that is shown to it.
    """

    def __init__(
        self, retina: Retina, eye: Eye, px_per_deg: float, tested_eye: str | None = None
    ) -> None:
        self.has_text = False
        self.has_bullseye = False
        # How often the bull's-eye, the fixation target, has come with other pixels than before.
        self.bullseye_changes = 0
        # The strongest stimulus other than the bull's-eye.
        self.ink: Ink | None = None
        self._retina = retina
        self._eye = eye
        self._tested_eye = tested_eye
        self._other_eye_sees = False
        self._glance_px = _GLANCE_DEG * px_per_deg
        self._view: View | None = None
        self._bullseye_bytes = b""

    def look(self, view: View) -> None:
        """Take in the screen, and turn the eye to the bull's-eye if there is one."""
        if view is self._view:
            return
        self._view = view
        self.has_text = view.has_text
        self.has_bullseye = False
        self._other_eye_sees = False
        stimuli = []
        for patch in view.patches:
            pixel_bytes = patch.pixels.tobytes()
            if pixel_bytes == self._bullseye_bytes:
                self.has_bullseye = True
                continue
            ink = Ink.of(patch, view.background)
            if not len(ink.points_px):
                continue
            if is_bullseye(patch) and not self.has_bullseye:
                self.has_bullseye = True
                self._bullseye_bytes = pixel_bytes
                self.bullseye_changes += 1
                self._eye.target_px = ink.center_px
            else:
                stimuli.append(ink)
                if patch.eye != self._tested_eye:
                    self._other_eye_sees = True
        self.ink = max(stimuli, key=lambda ink: float(np.sum(ink.weights_px2)), default=None)

    def reach_deg(self, t_s: float, *, only_if_fixating: bool = False) -> float | None:
        """Return how far the stimulus reaches out of the blind spot: negative if it is hidden.

        Return None if there is no stimulus, in a blink, or with `only_if_fixating` in a glance
        away from the fixation target.
        """
        gaze_px = self._eye.position_px(t_s)
        if self.ink is None or gaze_px is None:
            return None
        if only_if_fixating and math.dist(gaze_px, self._eye.target_px) > self._glance_px:
            return None
        if self._other_eye_sees:
            return _PLAIN_SIGHT_DEG
        return self._retina.reach_deg(self.ink, gaze_px)
