"""SimpleGazeTracker's calibration, validation and drift check. Its own PC shows the camera."""

import math

import numpy as np

from ...engine.console import Console
from ...engine.gaze.sgt import SimpleGazeTracker
from ...engine.geometry import Floats, Point, as_point
from ...engine.stimuli import Stimulus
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

    def set_up(self, console: Console) -> Verdict:
        self._tracker.stop()
        verdict = Verdict(None, "No calibration was made.")
        menu = console.text(MENU.format(eye=self._tracker.plan.eye))
        while True:
            for key in console.show(menu, console.text(verdict.words, -0.2)).keys:
                if key == "escape":
                    return verdict
                if key in ("c", "v"):
                    verdict = self._measure(console, "Cal" if key == "c" else "Val")
                    console.stage.play("done" if verdict.good else "error")

    def check_drift(self, console: Console, at_px: Point, tolerance_px: float) -> Verdict:
        self._tracker.start()
        shown = target(console, self._tracker.geometry, at_px)
        console.stage.play("click")
        if not _await_space(console, shown) or not _wait(console, shown, _SAMPLING_S):
            return Verdict(False, "Broken off.")
        gaze_px = console.devices.gaze.recent(_SAMPLING_S)[:, 1:3]
        gaze_px = gaze_px[np.isfinite(gaze_px[:, 0])]
        if not len(gaze_px):
            return Verdict(False, "No gaze.")
        off_px = math.dist(np.median(gaze_px, axis=0), at_px)
        good = off_px <= DRIFT_SHARE * tolerance_px
        return Verdict(good, f"Gaze was {off_px / self._px_per_deg:.2f} deg from the target.")

    def _measure(self, console: Console, mode: str) -> Verdict:
        """`mode` is "Cal" or "Val", as in the names of the tracker's commands."""
        tracker, plan = self._tracker, self._tracker.plan
        name = "Calibration" if mode == "Cal" else "Validation"
        points_px = targets_px(plan.pattern, plan.area, console.size_px)
        if mode == "Val":
            points_px = (points_px * SGT_VALIDATION_SHARE).round()
        self._rng.shuffle(points_px[1:])
        if not _await_space(console, target(console, tracker.geometry, as_point(points_px[0]))):
            return Verdict(False, f"{name} was broken off.")
        area = "0,0,{},{}".format(*console.size_px)
        tracker.command(f"start{mode}", area, *(["1"] if mode == "Cal" else []))
        whole = self._sample(console, mode, points_px)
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

    def _sample(self, console: Console, mode: str, points_px: Floats) -> bool:
        geometry = self._tracker.geometry
        for point_px in map(as_point, points_px):
            shown = target(console, geometry, point_px)
            console.stage.play("click")
            if not _wait(console, shown, _SETTLE_S):
                return False
            x, y = geometry.to_top_left(point_px)
            self._tracker.command(f"get{mode}Sample", f"{x},{y},{_SAMPLES}")
            if not _wait(console, shown, _SAMPLING_S):
                return False
        return True


def _await_space(console: Console, shown: Stimulus) -> bool:
    """False on Esc."""
    while not {"space", "escape"} & set(keys := console.show(shown).keys):
        pass
    return "escape" not in keys


def _wait(console: Console, shown: Stimulus, duration_s: float) -> bool:
    """False on Esc."""
    end_s = console.devices.clock.now_s() + duration_s
    while console.stage.frame.t_s < end_s:
        if "escape" in console.show(shown).keys:
            return False
    return True
