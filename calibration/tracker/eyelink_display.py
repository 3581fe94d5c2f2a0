"""The callbacks through which pylink draws an EyeLink's set-up screens in our window."""

import math
from collections import deque
from collections.abc import Sequence
from statistics import fmean
from typing import Any

from ...engine.gaze.trackers.eyelink import EyeLinkTracker
from ...engine.loop.frames import Frames
from ...engine.stimuli.shapes import Stimulus
from .camera import Camera
from .eyelink_results import Progress
from .screens import target

MENU = (
    "EyeLink set-up, {eye} eye\n\n"
    "Enter: camera image      C: calibrate      V: validate\n"
    "Space: accept a fixation      Esc: leave, and go on with the run"
)
_ACCEPT = "Enter: accept\nAfter that, you can calibrate again, validate or leave."
_CAMERA_KEYS = (
    "Left, right: view      Up, down: pupil threshold      + -: corneal threshold\n"
    "A: automatic thresholds      Enter: close"
)
_BEEPS = {1: "click", 3: "click", 0: "done", 2: "done", -1: "error", -2: "error"}
# A key acts as if typed on the Host, where E changes the eye, so only these get there.
_NAMED_KEYS = {
    "return": "ENTER_KEY",
    "enter": "ENTER_KEY",
    "escape": "ESC_KEY",
    "up": "CURS_UP",
    "down": "CURS_DOWN",
    "left": "CURS_LEFT",
    "right": "CURS_RIGHT",
    "pageup": "PAGE_UP",
    "pagedown": "PAGE_DOWN",
}
_CHARACTERS = {
    "space": " ",
    **{letter: letter for letter in "cvao"},
    "backspace": "\b",
    "plus": "+",
    "equal": "+",
    "add": "+",
    "minus": "-",
    "subtract": "-",
}
_MODIFIERS = {"shift": 1, "ctrl": 64, "alt": 256}
# pylink asks for keys between the lines of an image, and a swap each time would starve it.
_REDRAW_S = 0.03
# The gap between two targets must not bring the menu back.
_MENU_AFTER_S = 0.7


class Callbacks:
    """Each public method is one that pylink calls, by the name that it expects."""

    def __init__(self, tracker: EyeLinkTracker, frames: Frames, *, menu: bool) -> None:
        self._tracker = tracker
        self._frames = frames
        self._clock = frames.devices.clock
        self._menu = MENU.format(eye=tracker.plan.eye) if menu else ""
        self._camera = Camera(frames.size_px, fmean(tracker.plan.rig.gamma.per_channel))
        self._camera_on = False
        self._target: Stimulus | None = None
        self._title = self._alert = ""
        self._keys: deque[tuple[str, Any]] = deque()
        self.progress = Progress()
        self._drawn_s = self._busy_s = -math.inf

    def setup_cal_display(self) -> None:
        self._draw()

    def clear_cal_display(self) -> None:
        self.erase_cal_target()

    def exit_cal_display(self) -> None:
        self._target = None

    def record_abort_hide(self) -> None:
        self.erase_cal_target()

    def draw_cal_target(self, x: float, y: float) -> None:
        geometry = self._tracker.geometry
        self._target = target(self._frames, geometry, geometry.from_top_left((x, y)))
        self._alert = ""
        self.progress.on_target()
        self._draw()

    def erase_cal_target(self) -> None:
        if self._target:
            self._target = None
            self._draw()

    def play_beep(self, beep: int) -> None:
        if beep in (0, -1):
            self.progress.on_result(last_message(self._tracker), passed=beep == 0)
        if beep in _BEEPS:
            self._frames.devices.speaker.play(_BEEPS[beep])

    def alert_printf(self, message: str) -> None:
        self._alert = _printable(message)
        self._frames.state.log("notice", text=self._alert)

    def setup_image_display(self, width: int, height: int) -> int:
        self._camera.announced = width, height
        self._camera_on, self.progress.open = True, False
        # Anything else gets an image of half the size.
        return 1

    def exit_image_display(self) -> None:
        self._camera_on = False
        self._draw()

    def image_title(self, title: str) -> None:
        self._title = _printable(title)

    def set_image_palette(
        self, red: Sequence[int], green: Sequence[int], blue: Sequence[int]
    ) -> None:
        self._camera.set_palette(red, green, blue)

    def draw_image_line(self, width: int, line: int, lines: int, indices: Sequence[int]) -> None:
        if self._camera.add_line(width, line, lines, indices):
            self.draw_cross_hair()
            self._draw()

    def draw_cross_hair(self) -> None:
        """Replaced by pylink's own, which calls `draw_line` and `draw_lozenge`."""

    def draw_line(self, x1: float, y1: float, x2: float, y2: float, color: int) -> None:
        self._camera.add_stroke((x1, y1), (x2, y2), color)

    def draw_lozenge(self, x: float, y: float, width: float, height: float, color: int) -> None:
        self._camera.add_lozenge(x, y, width, height, color)

    def get_mouse_state(self) -> tuple[tuple[int, int], int]:
        inputs = self._frames.devices.inputs
        return self._camera.pointer(inputs.pointer_px), int(inputs.left_button_down)

    def get_input_key(self) -> list[Any]:
        if self._clock.now_s() - self._drawn_s >= _REDRAW_S:
            self._draw()
        if not self._keys:
            return []
        # pylink uses only the last key of a list.
        name, key = self._keys.popleft()
        self.progress.on_key(name, at_target=self._target is not None)
        return [key]

    def _draw(self) -> None:
        frames, pylink = self._frames, self._tracker.pylink
        for name in frames.show(*self._stimuli()).keys:
            held = frames.devices.inputs.modifiers
            if name in _NAMED_KEYS:
                code = getattr(pylink, _NAMED_KEYS[name])
            # Ctrl+C would set the library's break flag.
            elif name in _CHARACTERS and not {"ctrl", "alt"} & set(held):
                code = ord(_CHARACTERS[name])
            else:
                continue
            self._keys.append((name, pylink.KeyInput(code, sum(_MODIFIERS[m] for m in held))))
        self._drawn_s = self._clock.now_s()

    def _stimuli(self) -> list[Stimulus]:
        text = self._frames.text
        if self._target:
            self._busy_s = self._clock.now_s()
            return [self._target]
        if self._camera_on:
            return [*self._camera.stimuli(), text(self._title, 0.32), text(_CAMERA_KEYS, -0.35)]
        if self._clock.now_s() - self._busy_s < _MENU_AFTER_S:
            return []
        if not self._menu:
            return [text(self._alert, -0.2)]
        progress = self.progress
        words = "" if progress.open and not progress.finished else progress.verdict.words
        menu = _ACCEPT if progress.open else self._menu
        return [text(menu), text(f"{words}\n{self._alert}".strip(), -0.2)]


def last_message(tracker: EyeLinkTracker) -> str:
    """The Host's text on its latest calibration, validation or drift check."""
    try:
        return _printable(tracker.link.getCalibrationMessage() or "")
    except RuntimeError as error:
        return _printable(str(error))


def _printable(text: str) -> str:
    return "".join(char if " " <= char <= "~" else " " for char in str(text)).strip()
