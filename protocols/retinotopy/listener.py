"""Sorts key presses into triggers, responses and the experimenter's, and notices lost focus.

The scanner and the buttons both arrive as keys, from "the box". A key that the box sends never
serves as one of the experimenter's commands.
"""

import math
from typing import NamedTuple

from ...engine.frame import Frame
from ...engine.io.keys import key_names
from ...engine.study.stage import Stage
from .settings import RetinotopySettings

# The keys with which the experimenter goes on.
GO_KEYS = frozenset(["space", "enter", "return"])
# These keys are no sign that someone is typing a text.
_NOT_TYPING = GO_KEYS.union(
    ["backspace", "capslock", "numlock", "up", "down"],
    ["lshift", "lctrl", "lalt", "rshift", "rctrl", "ralt"],
)
# Backspace this soon after other keys is someone correcting a text in the wrong window.
_TYPING_S = 3.0


def go_key_label(settings: RetinotopySettings) -> str:
    """Return the key that instructions name for going on: Space, or Enter if the box has Space."""
    return "Enter" if "space" in settings.scanner.box_key_names else "Space"


def editor_key(settings: RetinotopySettings) -> str:
    """Return the key for changing a scan: Tab, or else the first free function key from F3."""
    taken = settings.scanner.box_key_names
    candidates = ["tab", *(f"f{number}" for number in range(3, 100))]
    return next(key for key in candidates if key not in taken)


def box_is_serial(settings: RetinotopySettings) -> bool:
    """Return whether the box is on a serial port, and so needs no keyboard focus."""
    return bool(settings.rig.box and settings.rig.box.port)


class TriggerTime(NamedTuple):
    """The times between which a trigger came. They are the same if its key has a timestamp."""

    earliest_s: float
    latest_s: float


class KeyListener:
    """Sorts the keys of each frame that is passed to `read`, and holds them until the next."""

    def __init__(self, stage: Stage, settings: RetinotopySettings) -> None:
        self._stage = stage
        self._box_is_serial = box_is_serial(settings)
        self._trigger_keys = key_names(settings.scanner.trigger_keys) | {"trigger"}
        self.response_keys = key_names(settings.scanner.response_keys)
        box_keys = self._trigger_keys | self.response_keys
        self.go_keys = GO_KEYS - box_keys
        self.tracker_set_up_key = "f2" if "e" in box_keys else "e"

        # What the latest frame brought. Whoever logs a trigger takes it out of the list.
        self.triggers: list[TriggerTime] = []
        self.responses_s: list[float] = []
        self.back_pressed = False
        self.focus_lost = False

        self._last_read_s = stage.frame.t_s
        self._last_typed_s = -math.inf
        self._keys_prove_focus = False

    def read(self, frame: Frame) -> None:
        """Sort the frame's key presses, and log a loss or return of the keyboard's focus."""
        self.triggers = []
        self.responses_s = []
        self.back_pressed = False
        for key in frame.key_events:
            if not key.pressed:
                continue
            if key.name in self._trigger_keys:
                # A key with no timestamp came at some time since the keys were last read.
                has_timestamp = key.t_s != frame.read_s
                earliest_s = key.t_s if has_timestamp else self._last_read_s
                self.triggers.append(TriggerTime(earliest_s, key.t_s))
            elif key.name in self.response_keys:
                self.responses_s.append(key.t_s)
            elif key.name == "backspace":
                self.back_pressed = key.t_s - self._last_typed_s > _TYPING_S
            elif key.name not in _NOT_TYPING:
                self._last_typed_s = key.t_s
        self._last_read_s = frame.read_s

        # Some desktops never say that the focus is back. Keys from the keyboard prove it.
        if frame.focused:
            self._keys_prove_focus = False
        elif frame.keys and not self._box_is_serial:
            self._keys_prove_focus = True
        focus_lost = not (frame.focused or self._keys_prove_focus)
        if focus_lost != self.focus_lost:
            self.focus_lost = focus_lost
            self._stage.log("keyboard", lost=focus_lost)
