"""The "Did you see it?" trial that every method shares."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ...engine.frame import Event, Procedure, answer_among
from ...engine.geometry import Floats, Point, as_point
from ...engine.presentation import ready
from ...engine.stimuli import Shape
from ...engine.trials import Rules
from .screen import Screen
from .settings import TrialTable

# An answer given during the stimulus is not taken, which would leave a blank screen for ever.
_REMINDER_S = 4


class Answer(NamedTuple):
    seen: bool
    # From the swap that took the stimulus away.
    response_s: float
    # As reported, averaged over the stimulus.
    gaze_px: Point | None


class TrialScreen(Screen):
    def attempt(self, target: Callable[[int], Shape], duration_s: float) -> Procedure[Answer]:
        """Space, the stimulus, and the answer."""
        stage = self.stage
        while True:
            frame = yield from self.show(self.bullseye)
            if "space" in frame.keys:
                if ready(self.gate, frame):
                    break
                stage.log("start_refused", refused="fixation")
        stage.gaze.unread()
        shown = yield from self.present(target, duration_s)
        stage.play("prompt")
        written = (self.layout.slide("prompt"),)
        prompt = () if stage.audible else written
        offset = yield from self.show(*prompt, timed=True)
        while not shown.over:
            yield from self.show(*prompt, timed=True)
        gaze_px, remind_s = mean_gaze_px(stage.gaze.unread()), stage.frame.t_s + _REMINDER_S
        while True:
            frame = yield from self.show(*(written if stage.frame.t_s >= remind_s else prompt))
            if key := answer_among(frame.key_events, ("left", "right")):
                return Answer(key.name == "right", key.t_s - offset.t_s, gaze_px)


def mean_gaze_px(samples: Floats) -> Point | None:
    valid_px = samples[np.isfinite(samples[:, 1]), 1:3]
    return as_point(valid_px.mean(axis=0)) if len(valid_px) else None


def did_you_see_it(
    screen: TrialScreen,
    timing: TrialTable,
    target: Callable[[int], Shape],
    *,
    last_pause: bool = True,
    **labels: Any,
) -> Procedure[Event]:
    """Run the trial until it counts, each time with a pause. `target` gives each of its frames."""
    plan, (x_px, y_px) = screen.plan, target(0).center_px

    def trial(**_: Any) -> Procedure[Event]:
        yield from screen.instruct()
        seen, response_s, gaze_px = yield from screen.attempt(target, timing.duration_s)
        points_px = [(x_px, y_px), gaze_px or plan.fixation_px]
        at_deg, gaze_deg = plan.geometry.to_deg(points_px, plan.fixation_px).tolist()
        return {
            "x_px": x_px,
            "y_px": y_px,
            "x_deg": at_deg[0],
            "y_deg": at_deg[1],
            "gaze_x_deg": gaze_deg[0] if gaze_px else None,
            "gaze_y_deg": gaze_deg[1] if gaze_px else None,
            "seen": seen,
            "response_s": response_s,
        }

    def pause(row: Event) -> Procedure[None]:
        if last_pause or not row["accepted"]:
            yield from screen.pause(timing.pause_s)

    rules = Rules(tries=None, timing_repeats=plan.settings.max_timing_repeats, after=pause)
    return screen.stage.trial(trial, rules, **labels)
