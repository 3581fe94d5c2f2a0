"""What the set-up screens of every tracker have in common."""

from dataclasses import dataclass
from typing import Protocol

from ...engine.geometry import Geometry, Point
from ...engine.loop.frames import Frames
from ...engine.stimuli.shapes import Bullseye, opposite

# Maniglia et al. (2020) recalibrated until the mean error was below this.
GOOD_DEG = 1.0
# Of the fixation tolerance, for drift. The rest is left for the eye's own wander.
DRIFT_SHARE = 0.5
_TARGET_DEG = 0.7


@dataclass(frozen=True)
class Verdict:
    """`good` is None when the tracker has nothing to report."""

    good: bool | None
    words: str


class Screens(Protocol):
    def set_up(self, frames: Frames) -> Verdict:
        """Camera set-up, calibration and validation, until the operator leaves."""

    def check_drift(self, frames: Frames, at_px: Point, tolerance_px: float) -> Verdict: ...


def target(frames: Frames, geometry: Geometry, at_px: Point) -> Bullseye:
    return Bullseye(at_px, _TARGET_DEG * geometry.px_per_deg(), frames.ink, opposite(frames.ink))
