"""From the first slide to the last."""

from functools import partial

import numpy as np

from ...engine.frame import Event, Frame, answer_among
from ...engine.gaze.saccades import BLINK_S, REOPENING_S
from ...engine.geometry import Point
from ...engine.stimuli.scene import Procedure
from ...engine.stimuli.shapes import Shape, Text
from ...engine.study.screens import words_of
from ...engine.study.stage import Stage
from ...engine.study.trials import Rules
from . import tasks
from .mask import Scotoma
from .settings import ScotomaSettings

_LOST_NOTICE_S = 2
_MOST_HIDDEN = 0.5
_LONGEST_BLINK_S = 0.5


def texts(settings: ScotomaSettings) -> dict[str, Text]:
    own = (
        "A patch will follow your eyes, and hide part of the screen.\n"
        f"{tasks.WELCOMES[settings.task]}\n\nPress Space to start."
    )
    welcome = own if settings.text.welcome is None else settings.text.welcome
    named = dict(settings.text) | {
        "welcome": welcome,
        "lost": "The tracker cannot see the eye.\n\nE: set up again      Esc: stop",
        "away": "This window has lost the keyboard. Switch back to it (Alt+Tab).",
        "ready": "Press Space to go on.",
    }
    return {name: words_of(settings, words) for name, words in named.items()}


def run(stage: Stage, settings: ScotomaSettings, scotoma: Scotoma) -> Procedure[None]:
    table, slides = settings.trials, texts(settings)
    stairs, screen = tasks.staircase(settings), _Screen(stage, scotoma, slides)
    stage.log("mask", outline_deg=scotoma.outline_deg.round(4))

    def trial(rng: np.random.Generator, number: int, level: float | None) -> Procedure[Event]:
        display = tasks.display(settings, level or 0.0, rng)
        yield from screen.pause(table.pause_s)
        return (yield from screen.trial(display, settings.rig.frames(table.longest_s)))

    def after(row: Event) -> Procedure[None]:
        if row["accepted"] and table.feedback:
            stage.play("click" if row["correct"] else "error")
        resting = table.rest_every and row["number"] % table.rest_every == 0
        if row["accepted"] and resting and row["number"] < table.count:
            yield from stage.slide("rest", slides["rest"])

    # In seconds of free viewing, a late frame does no harm.
    rules = Rules(spoilt_by=("interrupted",), tries=None, after=after)
    yield from stage.slide("welcome", slides["welcome"])
    for number in range(1, table.count + 1):
        own, level = partial(trial, stage.rng(f"trial {number}")), stairs and stairs.level
        row = yield from stage.trial(own, rules, number=number, level=level)
        if stairs:
            stairs.record(row["correct"])
    stage.complete()
    yield from stage.slide("end", slides["end"])


class _Screen:
    def __init__(self, stage: Stage, scotoma: Scotoma, slides: dict[str, Text]) -> None:
        self._stage, self._scotoma, self._slides = stage, scotoma, slides
        # When gaze was last there, and from when it can be believed.
        self._seen_s, self._trusted_s = stage.frame.t_s, 0.0
        # Keys arrive although the desktop says that the window has lost them.
        self._focus_untrue = False

    def pause(self, duration_s: float) -> Procedure[None]:
        """It goes on until there is gaze, and starts again after anything that breaks in."""
        stage = self._stage
        end_s, interruptions = stage.frame.t_s + duration_s, stage.interruptions
        while True:
            if not self._gaze_px() and stage.frame.t_s > end_s + _LOST_NOTICE_S:
                yield from stage.show(self._slides["lost"])
            else:
                yield from self._show()
            away = not (stage.frame.focused or self._focus_untrue)
            while away and not (stage.frame.focused or self._focus_untrue):
                frame = yield from stage.show(self._slides["away"])
                self._focus_untrue = bool(frame.keys) and not frame.focused
            if away or stage.interruptions > interruptions:
                yield from stage.slide("ready", self._slides["ready"])
                end_s, interruptions = stage.frame.t_s + duration_s, stage.interruptions
                yield from self._show()
            if stage.frame.t_s >= end_s and self._gaze_px():
                return

    def trial(self, display: tasks.Display, most_frames: int) -> Procedure[Event]:
        onset = frame = yield from self._show(display.items)
        frames, hidden, late = 1, 0, 0
        fault = "interrupted" if "e" in onset.keys else None
        key = None
        while not (key or fault) and frames < most_frames:
            hidden += not self._gaze_px()
            frame = yield from self._show(display.items)
            frames, late = frames + 1, late + frame.late
            key = answer_among(frame.key_events, display.keys)
            if "e" in frame.keys:
                fault = "interrupted"
            elif not frame.focused and onset.focused:
                fault = "focus"
            elif frame.t_s - self._seen_s > _LONGEST_BLINK_S:
                fault = "gaze_lost"
        if not fault and hidden > _MOST_HIDDEN * frames:
            fault = "gaze_lost"
        x_px, y_px = display.items[0].center_px
        return {
            "x_px": x_px,
            "y_px": y_px,
            "expected": display.answer,
            "answer": key and key.name,
            "correct": bool(key and key.name == display.answer),
            "fault": fault,
            "onset_frame": onset.index,
            "onset_s": onset.t_s,
            "offset_s": frame.t_s,
            "response_s": key and key.t_s - onset.t_s,
            "hidden_frames": hidden,
            "late_frames": late,
        }

    def _gaze_px(self) -> Point | None:
        now_s, gaze_px = self._stage.frame.t_s, self._stage.gaze.position_px
        if gaze_px:
            self._seen_s = now_s
        elif now_s - self._seen_s > BLINK_S:
            self._trusted_s = now_s + REOPENING_S
        return gaze_px if now_s >= self._trusted_s else None

    def _show(self, items: tuple[Shape, ...] = ()) -> Procedure[Frame]:
        """Without gaze there is no place for the mask, so there is no scene either."""
        shown = (*items, self._scotoma.at(gaze_px)) if (gaze_px := self._gaze_px()) else ()
        return self._stage.show(*shown, timed=bool(items), contingent=True)
