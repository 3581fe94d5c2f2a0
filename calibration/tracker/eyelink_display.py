"""The callbacks through which pylink draws an EyeLink's set-up screens in our window."""

import math
from collections import deque
from collections.abc import Sequence
from statistics import fmean

from ...engine.gaze.trackers.eyelink import EyeLinkTracker
from ...engine.loop.frames import Frames
from ...engine.stimuli.shapes import Stimulus
from .camera import Camera
from .eyelink_results import SetUpProgress
from .screens import calibration_target

_MENU = (
    "EyeLink set-up, {eye} eye\n\n"
    "Enter: camera image      C: calibrate      V: validate\n"
    "Space: accept a fixation      Esc: leave, and go on with the run"
)
_ACCEPT_MENU = "Enter: accept\nAfter that, you can calibrate again, validate or leave."
_CAMERA_MENU = (
    "Left, right: view      Up, down: pupil threshold      + -: corneal threshold\n"
    "A: automatic thresholds      Enter: close"
)

# pylink's codes for its beeps, by its own names. CAL is a calibration and DC a drift check.
_DC_ERR_BEEP = -2
_CAL_ERR_BEEP = -1
_CAL_GOOD_BEEP = 0
_CAL_TARG_BEEP = 1
_DC_GOOD_BEEP = 2
_DC_TARG_BEEP = 3
_SOUNDS = {
    _CAL_TARG_BEEP: "click",
    _DC_TARG_BEEP: "click",
    _CAL_GOOD_BEEP: "done",
    _DC_GOOD_BEEP: "done",
    _CAL_ERR_BEEP: "error",
    _DC_ERR_BEEP: "error",
}

# A key acts as if typed on the Host PC, where E changes the eye, so only those of these two tables
# are passed on. The first gives the name of pylink's constant, and the second a character.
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
_CHARACTER_KEYS = {
    "space": " ",
    **{letter: letter for letter in "cvao"},
    "backspace": "\b",
    "plus": "+",
    "equal": "+",
    "add": "+",
    "minus": "-",
    "subtract": "-",
}
# The flags that add up to the second argument of pylink's `KeyInput`.
_MODIFIER_BITS = {"shift": 1, "ctrl": 64, "alt": 256}
# pylink asks for keys between the lines of an image, and a flip each time would starve it.
_REDRAW_EVERY_S = 0.03
# The gap between two targets must not bring the menu back.
_MENU_AFTER_S = 0.7
# Where texts go, as proportions of the screen's height above its centre.
_CAMERA_TITLE_Y = 0.32
_CAMERA_MENU_Y = -0.35
_MESSAGE_Y = -0.2


class Callbacks:
    """Draws the targets, camera image and menu, and passes the experimenter's keys to the Host PC.

    Each public method is one that pylink calls, by the name that it expects. Without `menu`, as in
    a drift check, only targets and alerts are shown.
    """

    def __init__(self, tracker: EyeLinkTracker, frames: Frames, *, menu: bool) -> None:
        self.progress = SetUpProgress()
        self._tracker = tracker
        self._frames = frames
        self._clock = frames.devices.clock
        self._menu = _MENU.format(eye=tracker.plan.eye) if menu else ""
        self._camera = Camera(frames.size_px, fmean(tracker.plan.rig.gamma.per_channel))
        self._camera_on = False
        self._camera_title = ""
        self._target: Stimulus | None = None
        self._alert = ""
        # Keys that pylink has yet to ask for: our name for each, and its `KeyInput`.
        self._keys: deque[tuple[str, object]] = deque()
        self._drawn_s = -math.inf
        self._target_drawn_s = -math.inf

    def setup_cal_display(self) -> None:
        """Show the first frame of the set-up screens."""
        self._draw()

    def clear_cal_display(self) -> None:
        self.erase_cal_target()

    def exit_cal_display(self) -> None:
        """Forget any target, without drawing a frame."""
        self._target = None

    def record_abort_hide(self) -> None:
        self.erase_cal_target()

    def draw_cal_target(self, x: float, y: float) -> None:
        """Show a target, at pixels from the top left of the screen, with y down."""
        geometry = self._tracker.geometry
        self._target = calibration_target(self._frames, geometry, geometry.from_top_left((x, y)))
        self._alert = ""
        self.progress.on_target()
        self._draw()

    def erase_cal_target(self) -> None:
        if self._target:
            self._target = None
            self._draw()

    def play_beep(self, beep: int) -> None:
        """Play the sound for one of pylink's beeps, and note a result if the beep announces one."""
        if beep in (_CAL_GOOD_BEEP, _CAL_ERR_BEEP):
            self.progress.on_result(last_message(self._tracker), passed=beep == _CAL_GOOD_BEEP)
        if beep in _SOUNDS:
            self._frames.devices.speaker.play(_SOUNDS[beep])

    def alert_printf(self, message: str) -> None:
        """Log a message of pylink's, and show it until the next target."""
        self._alert = _printable(message)
        self._frames.state.log("notice", text=self._alert)

    def setup_image_display(self, width: int, height: int) -> int:
        """Switch to the camera image. Return 1: anything else gets an image of half the size."""
        self._camera.announced_size = width, height
        self._camera_on = True
        self.progress.pending = False
        return 1

    def exit_image_display(self) -> None:
        self._camera_on = False
        self._draw()

    def image_title(self, title: str) -> None:
        """Keep the caption that goes above the camera image."""
        self._camera_title = _printable(title)

    def set_image_palette(
        self, red: Sequence[int], green: Sequence[int], blue: Sequence[int]
    ) -> None:
        """Take the levels, from 0 to 255, of the camera image's colours, by their index."""
        self._camera.set_palette(red, green, blue)

    def draw_image_line(
        self, width: int, line: int, line_count: int, indices: Sequence[int]
    ) -> None:
        """Take one line of the camera image, and show the image once it is whole."""
        if self._camera.add_line(width, line, line_count, indices):
            self.draw_cross_hair()
            self._draw()

    def draw_cross_hair(self) -> None:
        """Do nothing. pylink's own replaces this, and calls `draw_line` and `draw_lozenge`."""

    def draw_line(self, x1: float, y1: float, x2: float, y2: float, color: int) -> None:
        """Add a line over the image, in camera coordinates. `color` is pylink's colour index."""
        self._camera.add_stroke((x1, y1), (x2, y2), color)

    def draw_lozenge(self, x: float, y: float, width: float, height: float, color: int) -> None:
        """Add a rounded box over the image, from its top left in camera coordinates."""
        self._camera.add_lozenge(x, y, width, height, color)

    def get_mouse_state(self) -> tuple[tuple[int, int], int]:
        """Return the pointer in camera coordinates, and 1 if the left button is down."""
        inputs = self._frames.devices.inputs
        return self._camera.from_screen_px(inputs.pointer_px), int(inputs.left_button_down)

    def get_input_key(self) -> list[object]:
        """Return a list with the oldest waiting key, if any, and redraw when that is due."""
        if self._clock.now_s() - self._drawn_s >= _REDRAW_EVERY_S:
            self._draw()
        if not self._keys:
            return []
        # pylink uses only the last key of a list, so they go one at a time.
        name, key_input = self._keys.popleft()
        self.progress.on_key(name, at_target=self._target is not None)
        return [key_input]

    def _draw(self) -> None:
        """Show one frame, and queue the keys that were pressed in it."""
        for name in self._frames.show(*self._stimuli()).keys:
            self._queue_key(name)
        self._drawn_s = self._clock.now_s()

    def _queue_key(self, name: str) -> None:
        """Keep a key for pylink, if it is one that the Host PC may get."""
        pylink = self._tracker.pylink
        modifiers = self._frames.devices.inputs.modifiers
        if name in _NAMED_KEYS:
            code = getattr(pylink, _NAMED_KEYS[name])
        # Ctrl+C would set the library's break flag.
        elif name in _CHARACTER_KEYS and "ctrl" not in modifiers and "alt" not in modifiers:
            code = ord(_CHARACTER_KEYS[name])
        else:
            return
        modifier_bits = sum(_MODIFIER_BITS[modifier] for modifier in modifiers)
        self._keys.append((name, pylink.KeyInput(code, modifier_bits)))

    def _stimuli(self) -> list[Stimulus]:
        """Return what to show now: a target, or else the camera image, or else the menu."""
        text = self._frames.text
        if self._target:
            self._target_drawn_s = self._clock.now_s()
            return [self._target]
        if self._camera_on:
            captions = text(self._camera_title, _CAMERA_TITLE_Y), text(_CAMERA_MENU, _CAMERA_MENU_Y)
            return [*self._camera.stimuli(), *captions]
        if self._clock.now_s() - self._target_drawn_s < _MENU_AFTER_S:
            return []
        if not self._menu:
            return [text(self._alert, _MESSAGE_Y)]
        progress = self.progress
        awaits_result = progress.pending and not progress.finished
        result = "" if awaits_result else progress.verdict.words
        menu = _ACCEPT_MENU if progress.pending else self._menu
        return [text(menu), text(f"{result}\n{self._alert}".strip(), _MESSAGE_Y)]


def last_message(tracker: EyeLinkTracker) -> str:
    """Return the Host PC's text on its latest calibration, validation or drift check."""
    try:
        return _printable(tracker.link.getCalibrationMessage() or "")
    except RuntimeError as error:
        return _printable(str(error))


def _printable(text: str) -> str:
    """Return the text with a space for each character that is not printable ASCII, stripped."""
    return "".join(char if " " <= char <= "~" else " " for char in str(text)).strip()
