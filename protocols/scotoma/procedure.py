"""The scotoma experiment, from its first instruction to its last."""

from contextlib import suppress
from functools import partial

import numpy as np

from ...engine.frame import Event
from ...engine.gaze.saccades import BLINK_S, REOPENING_S
from ...engine.geometry import Point
from ...engine.stimuli.scene import Procedure
from ...engine.stimuli.shapes import Shape, Text
from ...engine.study.screens import screen_text
from ...engine.study.stage import Stage
from ...engine.study.trials import Rules
from . import tasks
from .mask import Scotoma
from .settings import ScotomaSettings

# If there is still no gaze this long after a pause should have ended, the screen says so.
_LOST_NOTICE_S = 2
# A trial is rejected if more than this proportion of its frames had no gaze.
_MOST_HIDDEN_PROPORTION = 0.5
# A trial is also rejected once gaze has been lost for longer than this at a stretch.
_LONGEST_BLINK_S = 0.5


def texts(settings: ScotomaSettings) -> dict[str, Text]:
    """Return every text that a run may show, by the name of its screen."""
    usual_welcome = (
        "A patch will follow your eyes, and hide part of the screen.\n"
        f"{tasks.WELCOMES[settings.task]}\n\nPress Space to start."
    )
    welcome = usual_welcome if settings.text.welcome is None else settings.text.welcome
    named = dict(settings.text) | {
        "welcome": welcome,
        "lost": "The tracker cannot see the eye.\n\nE: set up again      Esc: stop",
        "away": "This window has lost the keyboard. Switch back to it (Alt+Tab).",
        "ready": "Press Space to go on.",
    }
    return {name: screen_text(settings, words) for name, words in named.items()}


def run(stage: Stage, settings: ScotomaSettings, scotoma: Scotoma) -> Procedure[None]:
    """Run the trials one by one, at the level of the task's staircase if it has one."""
    table = settings.trials
    stairs = tasks.staircase(settings)
    screen = _MaskedScreen(stage, scotoma, texts(settings))
    stage.log("mask", outline_deg=scotoma.outline_deg.round(4))

    def trial(rng: np.random.Generator, number: int, level: float | None) -> Procedure[Event]:
        display = tasks.display(settings, level or 0.0, rng)
        yield from screen.pause(table.pause_s)
        return (yield from _Search(stage, screen, display).run(table.longest_s))

    def after(row: Event) -> Procedure[None]:
        if row["accepted"] and table.feedback:
            stage.play("click" if row["correct"] else "error")
        rest_is_due = table.rest_every and row["number"] % table.rest_every == 0
        if row["accepted"] and rest_is_due and row["number"] < table.count:
            yield from screen.instruct("rest")

    # In seconds of free viewing, a dropped frame does no harm.
    rules = Rules(spoilt_by=("interrupted",), tries=None, after=after)
    yield from screen.instruct("welcome")
    for number in range(1, table.count + 1):
        seeded_trial = partial(trial, stage.rng(f"trial {number}"))
        level = stairs.level if stairs else None
        row = yield from stage.trial(seeded_trial, rules, number=number, level=level)
        if stairs:
            stairs.record(row["correct"])
    stage.complete()
    yield from screen.instruct("end")


class _MaskedScreen:
    """The screen with the scotoma at the gaze, and the pause before each trial."""

    def __init__(self, stage: Stage, scotoma: Scotoma, texts: dict[str, Text]) -> None:
        # When the tracker last had gaze.
        self.seen_s = stage.frame.t_s
        self._stage = stage
        self._scotoma = scotoma
        self._texts = texts
        # After a blink, gaze is not believed until this time.
        self._trusted_s = 0.0
        # Whether keys arrive although the desktop says that the window has lost the focus.
        self._keys_prove_focus = False
        # The stage's count of interruptions when the participant last pressed Space to go on.
        self._interruptions = stage.interruptions

    def instruct(self, name: str) -> Procedure[None]:
        """Show the screen of that name in `texts`, and count all interruptions so far as over."""
        yield from self._stage.instruct(self._texts[name].text, name=name)
        self._interruptions = self._stage.interruptions

    def masked(self, *items: Shape) -> list[Shape]:
        """Return the items under the scotoma. With no gaze to put it at, nothing may be seen."""
        gaze_px = self._gaze_px()
        return [*items, self._scotoma.at(gaze_px)] if gaze_px else []

    def pause(self, duration_s: float) -> Procedure[None]:
        """Show the scotoma alone, for that long and until there is gaze.

        The pause starts again after anything that breaks in.
        """
        stage = self._stage
        end_s = stage.frame.t_s + duration_s
        while True:
            if not self._gaze_px() and stage.frame.t_s > end_s + _LOST_NOTICE_S:
                yield from stage.show(self._texts["lost"])
            else:
                yield from stage.show(*self.masked(), contingent=True)
            lost_the_keyboard = yield from self._wait_for_the_keyboard()
            if lost_the_keyboard or stage.interruptions > self._interruptions:
                yield from self.instruct("ready")
                end_s = stage.frame.t_s + duration_s
                yield from stage.show(*self.masked(), contingent=True)
            if stage.frame.t_s >= end_s and self._gaze_px():
                return

    def _wait_for_the_keyboard(self) -> Procedure[bool]:
        """Show a message until the window has the keyboard. Return whether it had lost it."""
        stage = self._stage
        was_lost = False
        while not (stage.frame.focused or self._keys_prove_focus):
            was_lost = True
            key = yield from stage.wait_keys(show=self._texts["away"], timeout_s=0)
            self._keys_prove_focus = key is not None and not stage.frame.focused
        return was_lost

    def _gaze_px(self) -> Point | None:
        """Return the gaze, or None while it is lost and while the lid reopens."""
        now_s = self._stage.frame.t_s
        gaze_px = self._stage.gaze.position_px
        if gaze_px:
            self.seen_s = now_s
        elif now_s - self.seen_s > BLINK_S:
            self._trusted_s = now_s + REOPENING_S
        return gaze_px if now_s >= self._trusted_s else None


class _BrokenOff(Exception):
    """Ends the wait for a response, in a trial that can no longer count."""


class _Search:
    """One trial: the display under the scotoma, until a response or the time limit."""

    def __init__(self, stage: Stage, screen: _MaskedScreen, display: tasks.Display) -> None:
        self._stage = stage
        self._screen = screen
        self._display = display
        self._interruptions = stage.interruptions
        self._frames = 0
        # The frames, other than the first, that were blank because there was no gaze.
        self._hidden_frames = 0

    def run(self, longest_s: float) -> Procedure[Event]:
        """Show the display, and return the trial's results."""
        stage = self._stage
        display = self._display
        key = None
        with suppress(_BrokenOff):
            key = yield from stage.wait_keys(
                *display.keys, present=self._next_frame, contingent=True, timeout_s=longest_s
            )
        shown = stage.latest_presentation
        fault = self._fault()
        if not fault and self._hidden_frames > _MOST_HIDDEN_PROPORTION * self._frames:
            fault = "gaze_lost"
        x_px, y_px = display.items[0].center_px
        return {
            "x_px": x_px,
            "y_px": y_px,
            "expected": display.answer,
            "answer": key.name if key else None,
            "correct": key == display.answer,
            "fault": fault,
            "onset_frame": shown.onset.index,
            "onset_s": shown.onset.t_s,
            "offset_s": stage.frame.t_s,
            "response_s": key.t_s - shown.onset.t_s if key else None,
            "hidden_frames": self._hidden_frames,
            # The dropped frames, not counting the one that began the trial.
            "late_frames": len(shown.late_flips - {shown.onset.index}),
        }

    def _next_frame(self, t_s: float) -> list[Shape]:
        """Return what to draw next, or raise `_BrokenOff` if the last frame showed a fault."""
        if self._frames and self._fault():
            raise _BrokenOff
        stimuli = self._screen.masked(*self._display.items)
        if self._frames and not stimuli:
            self._hidden_frames += 1
        self._frames += 1
        return stimuli

    def _fault(self) -> str | None:
        """Return why the trial must be rejected by now: "interrupted", "focus" or "gaze_lost"."""
        stage = self._stage
        if stage.interruptions > self._interruptions:
            return "interrupted"
        if stage.latest_presentation.onset.focused and not stage.frame.focused:
            return "focus"
        if stage.frame.t_s - self._screen.seen_s > _LONGEST_BLINK_S:
            return "gaze_lost"
        return None
