"""What the set-up screens of every tracker have in common."""

from dataclasses import dataclass
from typing import Protocol

from ...engine.geometry import Geometry, Point
from ...engine.loop.frames import Frames
from ...engine.stimuli.shapes import Bullseye, opposite

# Maniglia et al. (2020) recalibrated until the mean error was below this.
MAX_MEAN_ERROR_DEG = 1.0
# The proportion of the fixation tolerance that drift may take. The rest is left for the eye's own
# wander.
DRIFT_PROPORTION = 0.5
_TARGET_DIAMETER_DEG = 0.7


@dataclass(frozen=True)
class Verdict:
    """The outcome of a calibration, a validation or a drift check."""

    # None if the tracker has nothing to report.
    good: bool | None
    # A sentence for the experimenter and the journal.
    words: str


NO_CALIBRATION = Verdict(good=None, words="No calibration was made.")


class Screens(Protocol):
    """One kind of tracker's set-up and drift check, shown in the stimulus window."""

    def set_up(self, frames: Frames) -> Verdict:
        """Run camera set-up, calibration and validation, until the experimenter leaves."""

    def check_drift(self, frames: Frames, at_px: Point, tolerance_px: float) -> Verdict:
        """Show a target, and judge the gaze error against a part of the fixation tolerance.

        `at_px` is from the screen's centre, with y up. The error may be `DRIFT_PROPORTION` of
        `tolerance_px`.
        """


def calibration_target(frames: Frames, geometry: Geometry, at_px: Point) -> Bullseye:
    """Return a fixation target in the colour of text, which stands out from the background."""
    diameter_px = _TARGET_DIAMETER_DEG * geometry.px_per_deg()
    return Bullseye(at_px, diameter_px, frames.ink, opposite(frames.ink))
