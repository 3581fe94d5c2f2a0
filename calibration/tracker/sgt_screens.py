"""SimpleGazeTracker's calibration, validation and drift check. Its own PC shows the camera."""

import math

import numpy as np

from ...engine.gaze.trackers.sgt import SimpleGazeTracker
from ...engine.geometry import Floats, Point, as_point
from ...engine.loop.frames import Frames
from ...engine.stimuli.shapes import Stimulus
from .screens import DRIFT_SHARE, GOOD_DEG, Verdict, target
from .targets import SGT_VALIDATION_SHARE, targets_px

MENU = (
    "SimpleGazeTracker set-up, {eye} eye\n\n"
    "C: calibrate      V: validate      Esc: leave, and go on with the run\n"
    "Space starts at the first target; the others follow by themselves."
)
_SETTLE_S = 0.8
_SAMPLING_S = 0.5
_SAMPLES = 10


class SgtScreens:
    def __init__(self, tracker: SimpleGazeTracker) -> None:
        self._tracker = tracker
        self._px_per_deg = tracker.geometry.px_per_deg()
        self._rng = np.random.default_rng()

    def set_up(self, frames: Frames) -> Verdict:
        self._tracker.stop()
        verdict = Verdict(None, "No calibration was made.")
        menu = frames.text(MENU.format(eye=self._tracker.plan.eye))
        while True:
            for key in frames.show(menu, frames.text(verdict.words, -0.2)).keys:
                if key == "escape":
                    return verdict
                if key in ("c", "v"):
                    verdict = self._measure(frames, "Cal" if key == "c" else "Val")
                    frames.state.play("done" if verdict.good else "error")

    def check_drift(self, frames: Frames, at_px: Point, tolerance_px: float) -> Verdict:
        self._tracker.start()
        shown = target(frames, self._tracker.geometry, at_px)
        frames.state.play("click")
        if not _await_space(frames, shown) or not _wait(frames, shown, _SAMPLING_S):
            return Verdict(False, "Broken off.")
        gaze_px = frames.devices.gaze.recent(_SAMPLING_S)[:, 1:3]
        gaze_px = gaze_px[np.isfinite(gaze_px[:, 0])]
        if not len(gaze_px):
            return Verdict(False, "No gaze.")
        off_px = math.dist(np.median(gaze_px, axis=0), at_px)
        good = off_px <= DRIFT_SHARE * tolerance_px
        return Verdict(good, f"Gaze was {off_px / self._px_per_deg:.2f} deg from the target.")

    def _measure(self, frames: Frames, mode: str) -> Verdict:
        """`mode` is "Cal" or "Val", as in the names of the tracker's commands."""
        tracker, plan = self._tracker, self._tracker.plan
        name = "Calibration" if mode == "Cal" else "Validation"
        points_px = targets_px(plan.pattern, plan.area, frames.size_px)
        if mode == "Val":
            points_px = (points_px * SGT_VALIDATION_SHARE).round()
        self._rng.shuffle(points_px[1:])
        if not _await_space(frames, target(frames, tracker.geometry, as_point(points_px[0]))):
            return Verdict(False, f"{name} was broken off.")
        area = "0,0,{},{}".format(*frames.size_px)
        tracker.command(f"start{mode}", area, *(["1"] if mode == "Cal" else []))
        whole = self._sample(frames, mode, points_px)
        tracker.end_sampling(mode)
        if not whole:
            lost = " It may have replaced the last one, so calibrate again." * (mode == "Cal")
            return Verdict(False, f"{name} was broken off.{lost}")
        # Targets without samples are left out of the errors, and any three fit almost perfectly.
        shown = {tracker.geometry.to_top_left(as_point(point_px)) for point_px in points_px}
        if (seen := len(shown & tracker.sampled_targets())) < len(shown):
            where = f"at {seen} of {len(shown)} targets"
            return Verdict(False, f"{name} failed: the tracker saw the {plan.eye} eye {where}.")
        mean_deg, most_deg = (error_px / self._px_per_deg for error_px in tracker.errors_px())
        if not 0 <= mean_deg <= most_deg:
            return Verdict(
                False, f"{name} failed: the tracker gave no error for the {plan.eye} eye."
            )
        good = mean_deg < GOOD_DEG
        errors = f"mean error {mean_deg:.2f} deg, largest {most_deg:.2f} deg"
        return Verdict(good, f"{name} was {'good' if good else 'poor'}: {errors}.")

    def _sample(self, frames: Frames, mode: str, points_px: Floats) -> bool:
        geometry = self._tracker.geometry
        for point_px in map(as_point, points_px):
            shown = target(frames, geometry, point_px)
            frames.state.play("click")
            if not _wait(frames, shown, _SETTLE_S):
                return False
            x, y = geometry.to_top_left(point_px)
            self._tracker.command(f"get{mode}Sample", f"{x},{y},{_SAMPLES}")
            if not _wait(frames, shown, _SAMPLING_S):
                return False
        return True


def _await_space(frames: Frames, shown: Stimulus) -> bool:
    """False on Esc."""
    while not {"space", "escape"} & set(keys := frames.show(shown).keys):
        pass
    return "escape" not in keys


def _wait(frames: Frames, shown: Stimulus, duration_s: float) -> bool:
    """False on Esc."""
    end_s = frames.devices.clock.now_s() + duration_s
    while frames.state.frame.t_s < end_s:
        if "escape" in frames.show(shown).keys:
            return False
    return True
