"""SimpleGazeTracker's calibration, validation and drift check. Its own PC shows the camera."""

import math
from typing import Literal

import numpy as np

from ...engine.gaze.trackers.kinds import SIMPLE_GAZE_TRACKER
from ...engine.gaze.trackers.sgt import SimpleGazeTracker
from ...engine.geometry import Floats, Point, as_point
from ...engine.loop.frames import Frames
from ...engine.stimuli.shapes import Stimulus
from .screens import (
    DRIFT_PROPORTION,
    MAX_MEAN_ERROR_DEG,
    NO_CALIBRATION,
    Verdict,
    calibration_target,
)
from .targets import targets_px

# Calibration or validation, as in the names of the tracker's commands.
_Mode = Literal["Cal", "Val"]
_MODE_NAMES = {"Cal": "Calibration", "Val": "Validation"}
_MENU = (
    "SimpleGazeTracker set-up, {eye} eye\n\n"
    "C: calibrate      V: validate      Esc: leave, and go on with the run\n"
    "Space starts at the first target; the others follow by themselves."
)
# At each target, the time for the eye to get there and then the time for taking samples.
_SETTLE_S = 0.8
_SAMPLING_S = 0.5
_SAMPLES_PER_TARGET = 10
# The last argument of "startCal": discard the samples of the calibration before.
_CLEAR_EARLIER_SAMPLES = "1"
# The latest verdict is shown this proportion of the screen's height above its centre.
_VERDICT_Y = -0.2


class SgtScreens:
    """The `Screens` of a SimpleGazeTracker. We present the targets, and it samples and fits."""

    def __init__(self, tracker: SimpleGazeTracker) -> None:
        self._tracker = tracker
        self._px_per_deg = tracker.geometry.px_per_deg()
        self._rng = np.random.default_rng()

    def set_up(self, frames: Frames) -> Verdict:
        """Offer calibration and validation until Esc, and return the verdict on the last."""
        self._tracker.stop()
        verdict = NO_CALIBRATION
        menu = frames.text(_MENU.format(eye=self._tracker.plan.eye))
        while True:
            for key in frames.show(menu, frames.text(verdict.words, _VERDICT_Y)).keys:
                if key == "escape":
                    return verdict
                if key in ("c", "v"):
                    verdict = self._calibrate_or_validate(frames, "Cal" if key == "c" else "Val")
                    frames.state.play("done" if verdict.good else "error")

    def check_drift(self, frames: Frames, at_px: Point, tolerance_px: float) -> Verdict:
        """Show a target, and judge the median gaze in the half second after Space."""
        self._tracker.start()
        target = calibration_target(frames, self._tracker.geometry, at_px)
        frames.state.play("click")
        if not _show_until_space(frames, target) or not _show_for(frames, target, _SAMPLING_S):
            return _failed("Broken off.")
        # A sample's columns begin with time, x and y.
        gaze_px = frames.devices.gaze.recent(_SAMPLING_S)[:, 1:3]
        gaze_px = gaze_px[np.isfinite(gaze_px[:, 0])]
        if not len(gaze_px):
            return _failed("No gaze.")
        error_px = math.dist(np.median(gaze_px, axis=0), at_px)
        good = error_px <= DRIFT_PROPORTION * tolerance_px
        return Verdict(good, f"Gaze was {error_px / self._px_per_deg:.2f} deg from the target.")

    def _calibrate_or_validate(self, frames: Frames, mode: _Mode) -> Verdict:
        """Present the targets once Space is pressed, and judge the outcome."""
        tracker = self._tracker
        broken_off = f"{_MODE_NAMES[mode]} was broken off."
        points_px = self._shuffled_targets_px(frames.size_px, mode)
        first_target = calibration_target(frames, tracker.geometry, as_point(points_px[0]))
        if not _show_until_space(frames, first_target):
            return _failed(broken_off)

        # Left, top, right and bottom in the tracker's pixels: the whole screen.
        area = "0,0,{},{}".format(*frames.size_px)
        if mode == "Cal":
            tracker.command("startCal", area, _CLEAR_EARLIER_SAMPLES)
        else:
            tracker.command("startVal", area)
        completed = self._sample_targets(frames, mode, points_px)
        tracker.end_sampling(mode)

        if completed:
            return self._judge_errors(mode, points_px)
        if mode == "Cal":
            return _failed(f"{broken_off} It may have replaced the last one, so calibrate again.")
        return _failed(broken_off)

    def _shuffled_targets_px(self, screen_px: tuple[int, int], mode: _Mode) -> Floats:
        """Return the targets, of shape (targets, 2), with all but the first in random order."""
        plan = self._tracker.plan
        points_px = targets_px(plan.pattern, plan.area, screen_px)
        if mode == "Val":
            points_px = (points_px * SIMPLE_GAZE_TRACKER.validation_scale).round()
        self._rng.shuffle(points_px[1:])
        return points_px

    def _sample_targets(self, frames: Frames, mode: _Mode, points_px: Floats) -> bool:
        """Show each target, and have the tracker sample the eye there. Return False on Esc."""
        geometry = self._tracker.geometry
        for point_px in map(as_point, points_px):
            target = calibration_target(frames, geometry, point_px)
            frames.state.play("click")
            if not _show_for(frames, target, _SETTLE_S):
                return False
            x, y = geometry.to_top_left(point_px)
            self._tracker.command(f"get{mode}Sample", f"{x},{y},{_SAMPLES_PER_TARGET}")
            if not _show_for(frames, target, _SAMPLING_S):
                return False
        return True

    def _judge_errors(self, mode: _Mode, points_px: Floats) -> Verdict:
        """Judge a completed pass: the eye must be seen at each target, with a small mean error."""
        tracker = self._tracker
        name = _MODE_NAMES[mode]
        eye = tracker.plan.eye
        # Targets without samples are left out of the errors, and any three fit almost perfectly.
        shown = {tracker.geometry.to_top_left(as_point(point_px)) for point_px in points_px}
        sampled = shown & tracker.sampled_targets()
        if len(sampled) < len(shown):
            where = f"at {len(sampled)} of {len(shown)} targets"
            return _failed(f"{name} failed: the tracker saw the {eye} eye {where}.")
        mean_deg, largest_deg = (error_px / self._px_per_deg for error_px in tracker.errors_px())
        if not 0 <= mean_deg <= largest_deg:
            return _failed(f"{name} failed: the tracker gave no error for the {eye} eye.")
        good = mean_deg < MAX_MEAN_ERROR_DEG
        errors = f"mean error {mean_deg:.2f} deg, largest {largest_deg:.2f} deg"
        return Verdict(good, f"{name} was {'good' if good else 'poor'}: {errors}.")


def _failed(words: str) -> Verdict:
    return Verdict(good=False, words=words)


def _show_until_space(frames: Frames, target: Stimulus) -> bool:
    """Show the target until Space and return True, or until Esc and return False."""
    while True:
        keys = frames.show(target).keys
        if "escape" in keys:
            return False
        if "space" in keys:
            return True


def _show_for(frames: Frames, target: Stimulus, duration_s: float) -> bool:
    """Show the target for this long and return True, or until Esc and return False."""
    end_s = frames.devices.clock.now_s() + duration_s
    while frames.state.frame.t_s < end_s:
        if "escape" in frames.show(target).keys:
            return False
    return True
