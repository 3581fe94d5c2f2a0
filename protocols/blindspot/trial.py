"""The "Did you see it?" trial that every method shares."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ...engine.geometry import Floats, Point, as_point
from ...engine.presentation import Presentation, present, ready
from ...engine.stage import Event, Frame, Procedure
from ...engine.stimuli import Shape, Text
from .screen import Screen
from .settings import TrialTable

_ANSWERS = {"right": True, "left": False}
# An answer given during the stimulus is not taken, which would leave a blank screen for ever.
_REMINDER_S = 4
_TIMING_FAULTS = ("late_frame", "focus")


class Attempt(NamedTuple):
    shown: Presentation
    seen: bool
    interrupted: bool
    # As reported, averaged over the stimulus.
    gaze_px: Point | None


class TrialScreen(Screen):
    def attempt(self, target: Callable[[int], Shape], frames: int) -> Procedure[Attempt]:
        """Space, the stimulus, and the answer."""
        stage, targets = self.stage, [target(frame) for frame in range(frames)]
        yield from _await_start(self)
        interruptions = stage._interruptions
        stage.gaze.unread()
        shown = yield from _flash(self, targets)
        gaze_px = mean_gaze_px(stage.gaze.unread())
        seen = yield from _await_answer(self)
        return Attempt(shown, seen, stage._interruptions > interruptions, gaze_px)


def mean_gaze_px(samples: Floats) -> Point | None:
    valid_px = samples[np.isfinite(samples[:, 1]), 1:3]
    return as_point(valid_px.mean(axis=0)) if len(valid_px) else None


def did_you_see_it(
    screen: TrialScreen, timing: TrialTable, target: Callable[[int], Shape], **labels: Any
) -> Procedure[bool]:
    """A trial and its pause, unless the journal has its answer already."""
    if past := screen.stage._recall(screen.past_trials, **labels):
        return bool(past["seen"])
    trial = yield from ask(screen, timing, target, **labels)
    yield from screen.pause(timing.pause_s)
    return bool(trial["seen"])


def ask(
    screen: TrialScreen, timing: TrialTable, target: Callable[[int], Shape], **labels: Any
) -> Procedure[Event]:
    """Run the trial until it counts, and return its record. `target` gives each of its frames."""
    stage, plan = screen.stage, screen.plan
    yield from screen.instruct()
    x_px, y_px = target(0).center_px
    timing_repeats = 0
    while True:
        attempt = yield from screen.attempt(target, plan.settings.rig.frames(timing.duration_s))
        shown, fault = attempt.shown, _fault(attempt)
        if fault in _TIMING_FAULTS:
            timing_repeats += 1
        # On a machine that drops frames all the time, the run must still end.
        accepted = not fault or (
            fault in _TIMING_FAULTS and timing_repeats > plan.settings.max_timing_repeats
        )
        points_px = [(x_px, y_px), attempt.gaze_px or plan.fixation_px]
        at_deg, gaze_deg = plan.geometry.to_deg(points_px, plan.fixation_px).tolist()
        trial = labels | {
            "x_px": x_px,
            "y_px": y_px,
            "x_deg": at_deg[0],
            "y_deg": at_deg[1],
            "gaze_x_deg": gaze_deg[0] if attempt.gaze_px else None,
            "gaze_y_deg": gaze_deg[1] if attempt.gaze_px else None,
            "seen": attempt.seen,
            "accepted": accepted,
            "fault": fault,
            "onset_frame": shown.onset.index,
            "onset_s": shown.onset.t_s,
            "offset_s": shown.offset.t_s,
            "late_frames": shown.late_frames,
            "response_s": stage.frame.t_s - shown.offset.t_s,
        }
        stage.log("trial", **trial)
        if accepted:
            return trial
        yield from screen.pause(timing.pause_s)


def _await_start(screen: Screen) -> Procedure[None]:
    while True:
        frame = yield from screen.show(screen.bullseye)
        if "space" in frame.keys:
            if ready(screen.gate, frame):
                return
            screen.stage.log("start_refused", refused="fixation")


def _flash(screen: Screen, targets: list[Shape]) -> Procedure[Presentation]:
    prompt = _written_prompt(screen)

    def show(index: int) -> Procedure[Frame]:
        if index == len(targets):
            return (yield from screen.show(*prompt, timed=True))
        frame = yield from screen.show(screen.bullseye, targets[index], timed=True, marked=True)
        if index == len(targets) - 1:
            screen.stage.play("prompt")
        return frame

    delay_s = screen.plan.settings.rig.display.delay_ms / 1000
    return (yield from present(screen.gate, len(targets), show, delay_s))


def _await_answer(screen: Screen) -> Procedure[bool]:
    prompt = _written_prompt(screen)
    remind_s = screen.stage.frame.t_s + _REMINDER_S
    while True:
        if not prompt and screen.stage.frame.t_s >= remind_s:
            prompt = (screen.layout.slide("prompt"),)
        for key in (yield from screen.show(*prompt)).keys:
            if key in _ANSWERS:
                return _ANSWERS[key]


def _written_prompt(screen: Screen) -> tuple[Text, ...]:
    return () if screen.stage.audible else (screen.layout.slide("prompt"),)


def _fault(attempt: Attempt) -> str | None:
    shown = attempt.shown
    if attempt.interrupted:
        # The answer came after a calibration or a notice, from memory.
        return "interrupted"
    if not shown.fixated:
        return "fixation"
    if shown.late_frames:
        return "late_frame"
    return None if shown.focused else "focus"
