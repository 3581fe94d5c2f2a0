"""The "Did you see it?" trial that the staircases, Scaling and Heat Map share."""

from collections.abc import Callable
from typing import Any

from ...engine.presentation import Presentation, present, ready
from ...engine.stage import Frame, Procedure
from ...engine.stimuli import Shape, Text
from .screen import Screen
from .settings import TrialTable

_ANSWERS = {"right": True, "left": False}
# An answer given during the stimulus is not taken, which would leave a blank screen for ever.
_REMINDER_S = 4
_TIMING_FAULTS = ("late_frame", "focus")


def did_you_see_it(
    screen: Screen, timing: TrialTable, target: Callable[[int], Shape], **labels: Any
) -> Procedure[bool]:
    """Run the trial until it counts, and return the answer. `target` gives each of its frames."""
    stage, settings = screen.stage, screen.plan.settings
    if past := stage._recall(screen.past_trials, **labels):
        return bool(past["seen"])
    yield from screen.instruct()
    frames = settings.rig.frames(timing.duration_s)
    targets = [target(frame) for frame in range(frames)]
    timing_repeats = 0
    while True:
        yield from _await_start(screen)
        interruptions = stage._interruptions
        shown = yield from _flash(screen, targets)
        seen = yield from _await_answer(screen)
        fault = _fault(shown, interrupted=stage._interruptions > interruptions)
        if fault in _TIMING_FAULTS:
            timing_repeats += 1
        # On a machine that drops frames all the time, the run must still end.
        accepted = not fault or (
            fault in _TIMING_FAULTS and timing_repeats > settings.max_timing_repeats
        )
        x_px, y_px = targets[0].center_px
        x_deg, y_deg = screen.plan.geometry.to_deg((x_px, y_px), screen.plan.fixation_px).tolist()
        stage.log(
            "trial",
            **labels,
            x_px=x_px,
            y_px=y_px,
            x_deg=x_deg,
            y_deg=y_deg,
            seen=seen,
            accepted=accepted,
            fault=fault,
            onset_frame=shown.onset.index,
            onset_s=shown.onset.t_s,
            offset_s=shown.offset.t_s,
            late_frames=shown.late_frames,
            response_s=stage.frame.t_s - shown.offset.t_s,
        )
        yield from screen.pause(timing.pause_s)
        if accepted:
            return seen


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


def _fault(shown: Presentation, *, interrupted: bool) -> str | None:
    if interrupted:
        # The answer came after a calibration or a notice, from memory.
        return "interrupted"
    if not shown.fixated:
        return "fixation"
    if shown.late_frames:
        return "late_frame"
    return None if shown.focused else "focus"
