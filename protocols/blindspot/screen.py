"""What the participant sees throughout: slides, the bull's-eye and the progress overlay."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeVar

import numpy as np

from ...analysis.mapped import outline_of
from ...engine.adaptive.incremental import Computation, Incremental
from ...engine.frame import Event, Frame, KeyEvent
from ...engine.geometry import Point, as_point, ellipse_outline
from ...engine.loop.presentation import Presentation
from ...engine.stimuli.scene import Procedure
from ...engine.stimuli.shapes import (
    Bullseye,
    Disc,
    Eye,
    Line,
    Rgb,
    Shape,
    Stimulus,
    Text,
    flicker,
    opposite,
    text_color_on,
)
from ...engine.study.stage import Stage
from .outline import BlindSpot, Zone
from .plan import Plan
from .wording import instruction_text

_T = TypeVar("_T")
_RED = (255, 0, 0)
_BLUE = (0, 0, 255)
_YELLOW = (255, 220, 0)
_GREEN = (0, 230, 120)
_MOST_CLICKS_SHOWN = 99
_TRIAL_SLIDES = ("trials", "perimetry", "validation")
# Of the slides that share the screen with the bull's-eye, as shares of its height.
_SLIDE_HEIGHTS = dict.fromkeys(("fixate", "border", *_TRIAL_SLIDES), 0.29) | {"map": 0.38}


class Layout:
    """Where texts go and what they say."""

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self._height_px = plan.geometry.size_px[1]
        self.ink = text_color_on(plan.settings.background)
        # Instructions go to the half of the screen that the bull's-eye leaves free.
        self._free_side = -1 if plan.fixation_px[1] > 0.1 * self._height_px else 1

    def slide(self, name: str) -> Text:
        words = instruction_text(self._plan.settings, name)
        if name == "prompt":
            # By the bull's-eye: it must not mask the stimulus or draw the eye away.
            x_px, y_px = self._plan.fixation_px
            most_x, most_y = (0.25 * side for side in self._plan.geometry.size_px)
            at_px = round(max(-most_x, min(most_x, x_px))), round(max(-most_y, min(most_y, y_px)))
            return Text(at_px, words, self._height_px / 48, self.ink)
        return self._text(words, self._free_side * _SLIDE_HEIGHTS.get(name, 0), 1 / 38, self.ink)

    def notice(self, words: str) -> Text:
        return self._text(words, 0, 1 / 38, self.ink)

    def status(self, words: str, line: int = 0) -> Text:
        return self._text(words, -0.4 - 0.03 * line, 1 / 54, self.ink)

    def click_count(self, count: int) -> Text:
        wanted = self._plan.settings.border.clicks_per_path
        return self.status(f"Clicks: {min(count, _MOST_CLICKS_SHOWN)} of {wanted}", 1)

    def path_keys(self) -> Text:
        return self.status("Space: next    Backspace: undo    R: redo    S: skip    Esc: stop", 2)

    def fixed_texts(self) -> Iterator[Text]:
        for name, _ in self._plan.settings.text:
            if name != "prompt_sound":
                yield self.slide(name)
        yield self.path_keys()
        yield from map(self.click_count, range(_MOST_CLICKS_SHOWN + 1))

    def map(self, spot: BlindSpot, safe: Zone) -> list[Stimulus]:
        size_px = max(6.0, self._height_px / 120)
        safe_size_px = safe.width_px, safe.height_px
        safe_px = list(map(as_point, ellipse_outline(safe.center_px, safe_size_px, 48)))
        edge_px = [as_point(point) for point in outline_of(np.array(spot.vertices_px))]
        corners_px = spot.vertices_px if len(spot.vertices_px) < 50 else ()
        # In ASCII, like every text that is made during a run: no font is sure to have more.
        figures = (
            f"Centre {spot.center_deg[0]:.2f}, {spot.center_deg[1]:.2f} deg      "
            f"Size {spot.width_deg:.2f} x {spot.height_deg:.2f} deg      "
            f"Safe zone (green) {safe.width_deg:.2f} x {safe.height_deg:.2f} deg"
        )
        return [
            *_polygon(edge_px, size_px / 4, self.ink),
            *(_polygon(safe_px, size_px / 4, _GREEN) if safe.width_px > 0 else ()),
            *(Disc(point, size_px, self.ink) for point in (*corners_px, spot.center_px)),
            self.status(figures),
        ]

    def _text(self, words: str, height: float, size: float, color: Rgb) -> Text:
        return Text((0, round(height * self._height_px)), words, size * self._height_px, color)


def _polygon(points_px: Sequence[Point], width_px: float, color: Rgb) -> list[Line]:
    ends = zip(points_px, [*points_px[1:], points_px[0]], strict=True)
    return [Line.between(a, b, width_px, color) for a, b in ends]


def marker(point_px: Point, eye: Eye) -> Disc:
    return Disc(point_px, 5, _YELLOW, eye=eye)


class Screen:
    def __init__(self, plan: Plan, stage: Stage) -> None:
        self.plan = plan
        self.stage = stage
        self.layout = Layout(plan)
        self.seed = plan.settings.seed or 0
        self._presses: list[KeyEvent] = []
        # Of whatever is to be seen or missed. Without stereo, the other eye is covered instead.
        self.probe_eye = plan.settings.eye if plan.settings.rig.stereo else None
        self.gate = stage.fixate(plan.fixation_px, plan.tolerance_px)
        self._instructions: str | None = None
        # What D shows.
        self.progress: tuple[Stimulus, ...] = ()
        self._progress_wanted = self._progress_shown = plan.settings.show_progress
        color = plan.settings.fixation.color
        self._bullseyes = {
            True: Bullseye(plan.fixation_px, plan.fixation_size_px, color, opposite(color)),
            False: Bullseye(plan.fixation_px, plan.fixation_size_px, _RED, _BLUE),
        }

    @property
    def bullseye(self) -> Bullseye:
        return self._bullseyes[self.gate.fixating]

    @property
    def overlay(self) -> tuple[Stimulus, ...]:
        return self.progress if self._progress_shown else ()

    def flicker_color(self, frame: int) -> Rgb:
        return flicker(self.plan.settings.probe.color, frame, self.plan.frames_per_reversal)

    def probe(self, center_px: Point, frame: int) -> Disc:
        return Disc(
            center_px, self.plan.probe_size_px, self.flicker_color(frame), eye=self.probe_eye
        )

    def show(
        self, *stimuli: Stimulus, timed: bool = False, steering: bool = False
    ) -> Procedure[Frame]:
        # D waits for the end of a presentation: new text would cost time and catch the eye.
        if not timed:
            self._progress_shown = self._progress_wanted
        frame = yield from self.stage.show(
            *stimuli,
            timed=timed,
            marked=False,
            overlay=self.overlay,
            mouse_gaze_px=self.plan.fixation_px if steering else None,
        )
        self._note_keys(frame)
        return frame

    def take_presses(self) -> list[KeyEvent]:
        """The key presses since the last call."""
        presses, self._presses = self._presses, []
        return presses

    def _note_keys(self, frame: Frame) -> None:
        self._progress_wanted ^= bool(frame.keys.count("d") % 2)
        self._presses += (event for event in frame.key_events if event.pressed)

    def present(self, target: Callable[[int], Shape], duration_s: float) -> Procedure[Presentation]:
        """`target` gives each frame's stimulus."""
        refresh_hz = self.plan.settings.rig.display.refresh_hz

        def now(t_s: float) -> Shape:
            if t_s:
                self._note_keys(self.stage.frame)
            return target(round(t_s * refresh_hz))

        shown = yield from self.stage.present(
            lambda _: self.bullseye, now, duration_s=duration_s, overlay=self.overlay
        )
        self._note_keys(self.stage.frame)
        assert shown
        return shown

    def pause(self, duration_s: float) -> Procedure[None]:
        """A blank screen. It goes by frame times, as a tracker's chores take part of it."""
        refresh_hz = self.plan.settings.rig.display.refresh_hz
        end_s = self.stage.frame.t_s + (round(duration_s * refresh_hz) - 0.5) / refresh_hz
        while self.stage.frame.t_s < end_s:
            yield from self.show()

    def pause_for(self, steps: Computation[_T], duration_s: float) -> Procedure[_T]:
        """A pause of at least that long, with one of the steps in each frame."""
        start_s = self.stage.frame.t_s
        working = Incremental(steps)
        while working.advance():
            yield from self.show()
        yield from self.pause(start_s + duration_s - self.stage.frame.t_s)
        return working.result()

    def has_logged(self, event: str) -> bool:
        """Whether a resumed run has that record from before its interruption."""
        return any(past["event"] == event for past in self.stage.history)

    def log_once(self, event: str, **fields: Any) -> Event:
        """Return the record's fields, which in a resumed run may be the journal's."""
        if not (found := [past for past in self.stage.history if past["event"] == event]):
            self.stage.log(event, **fields)
        return found[0] if found else fields

    def show_progress(self, *lines: str) -> None:
        self.progress = tuple(self.layout.status(words, line) for line, words in enumerate(lines))

    def begin_section(self, instructions: str) -> None:
        """The slide waits for `instruct`, as a resumed run may have nothing left to do here."""
        self._instructions = instructions

    def instruct(self) -> Procedure[None]:
        if name := self._instructions:
            self._instructions, progress, self.progress = None, self.progress, ()
            yield from self.slide(name, bullseye=True)
            self.progress = progress

    def end_section(self) -> None:
        self.progress = ()
        if self._instructions is None:
            self.stage.play("done")

    def slide(
        self,
        name: str,
        *picture: Stimulus,
        bullseye: bool = False,
        each_frame: Callable[[], object] = lambda: None,
    ) -> Procedure[None]:
        """Show the protocol's text of that name until Space."""
        text = self.layout.slide(name)
        if not text.text:
            return
        # To programs that follow the journal, every block of trials begins with "trials".
        self.stage.log("slide", name="trials" if name in _TRIAL_SLIDES else name)
        while True:
            fixation = (self.bullseye,) if bullseye else ()
            if "space" in (yield from self.show(*fixation, *picture, text)).keys:
                return
            each_frame()

    def notice(self, words: str, *keys: str) -> Procedure[str]:
        """Tell the operator something, and return which of the keys was pressed."""
        self.stage.log("notice", text=words)
        self.stage.play("error")
        while True:
            for key in (yield from self.show(self.layout.notice(words))).keys:
                if key in keys:
                    return key
