"""From the first slide to the last."""

from typing import Any

from ...engine.slides import slide, words_of
from ...engine.stage import Frame, Procedure, Stage
from ...engine.stimuli import Shape, Text
from . import tasks
from .mask import Scotoma
from .settings import ScotomaSettings

_LOST_NOTICE_S = 2
_MOST_HIDDEN = 0.5


def texts(settings: ScotomaSettings) -> dict[str, Text]:
    own = (
        "A patch will follow your eyes, and hide part of the screen.\n"
        f"{tasks.WELCOMES[settings.task]}\n\nPress Space to start."
    )
    welcome = own if settings.text.welcome is None else settings.text.welcome
    lost = "The tracker cannot see the eye.\n\nE: set up again      Esc: stop"
    named = dict(settings.text) | {"welcome": welcome, "lost": lost}
    return {name: words_of(settings, words) for name, words in named.items()}


def run(stage: Stage, settings: ScotomaSettings, scotoma: Scotoma) -> Procedure[None]:
    table, slides, past = settings.trials, texts(settings), stage._past("trial")
    stairs = tasks.staircase(settings)
    stage.log("mask", outline_deg=scotoma.outline_deg.round(4))
    yield from slide(stage, "welcome", slides["welcome"])
    for number in range(1, table.count + 1):
        level = stairs.level if stairs else 0.0
        rng = stage.rng(f"trial {number}")
        trial = stage._recall(past, number=number, level=level if stairs else None)
        while not (trial and trial["accepted"]):
            display = tasks.display(settings, level, rng)
            yield from _pause(stage, scotoma, table.pause_s, slides["lost"])
            trial = yield from _trial(stage, scotoma, display, settings.rig.frames(table.longest_s))
            stage.log("trial", number=number, level=level if stairs else None, **trial)
            if trial["accepted"] and table.feedback:
                stage.play("click" if trial["correct"] else "error")
            resting = table.rest_every and number % table.rest_every == 0 and number < table.count
            if trial["accepted"] and resting:
                yield from slide(stage, "rest", slides["rest"])
        if stairs:
            stairs.record(trial["correct"])
    stage.complete()
    yield from slide(stage, "end", slides["end"])


def _show(stage: Stage, scotoma: Scotoma, items: tuple[Shape, ...] = ()) -> Procedure[Frame]:
    """Without gaze there is no place for the mask, so there is no scene either."""
    gaze_px = stage.gaze.position_px
    shown = (*items, scotoma.at(gaze_px)) if gaze_px else ()
    return stage.show(*shown, timed=bool(items), contingent=True)


def _pause(stage: Stage, scotoma: Scotoma, duration_s: float, lost: Text) -> Procedure[None]:
    """It goes on until there is gaze."""
    end_s = stage.frame.t_s + duration_s
    yield from _show(stage, scotoma)
    while stage.frame.t_s < end_s or not stage.gaze.position_px:
        long_lost = stage.frame.t_s > end_s + _LOST_NOTICE_S
        yield from stage.show(lost) if long_lost else _show(stage, scotoma)


def _trial(
    stage: Stage, scotoma: Scotoma, display: tasks.Display, most_frames: int
) -> Procedure[dict[str, Any]]:
    onset = frame = yield from _show(stage, scotoma, display.items)
    frames, hidden, late = 1, 0, 0
    keys: list[str] = []
    while not keys and frames < most_frames:
        hidden += not stage.gaze.position_px
        frame = yield from _show(stage, scotoma, display.items)
        frames, late = frames + 1, late + frame.late
        keys = [key for key in frame.keys if key in display.keys]
    fault = "gaze_lost" if hidden > _MOST_HIDDEN * frames else None
    x_px, y_px = display.items[0].center_px
    return {
        "x_px": x_px,
        "y_px": y_px,
        "expected": display.answer,
        "answer": keys[0] if keys else None,
        "correct": keys[:1] == [display.answer],
        "accepted": not fault,
        "fault": fault,
        "onset_frame": onset.index,
        "onset_s": onset.t_s,
        "offset_s": frame.t_s,
        "response_s": frame.t_s - onset.t_s if keys else None,
        "hidden_frames": hidden,
        "late_frames": late,
    }
