"""Sorts each frame's keys into triggers, responses and the operator's, and notices lost focus."""

import math

from ...engine.frame import Frame
from ...engine.study.stage import Stage
from .keys import key_names
from .settings import RetinotopySettings

_GO = frozenset(["space", "enter", "return"])
_NO_TYPING = frozenset(
    ["backspace", "capslock", "numlock", "up", "down", *_GO]
    + [side + key for side in "lr" for key in ("shift", "ctrl", "alt")]
)
# Backspace this soon after other keys is someone correcting a text.
_TYPING_S = 3.0


def go_key(settings: RetinotopySettings) -> str:
    """The operator's, in words."""
    scanner = settings.scanner
    return (
        "Enter" if "space" in key_names(scanner.trigger_keys + scanner.response_keys) else "Space"
    )


def on_a_port(settings: RetinotopySettings) -> bool:
    """Whether triggers and responses arrive whichever window has the keyboard."""
    return bool(settings.rig.box and settings.rig.box.port)


class Listener:
    def __init__(self, stage: Stage, settings: RetinotopySettings) -> None:
        self._stage = stage
        self._triggers = key_names(settings.scanner.trigger_keys) | {"trigger"}
        self.buttons = key_names(settings.scanner.response_keys)
        self._taken = self._triggers | self.buttons
        self.go = _GO - self._taken
        self.set_up_key = "f2" if "e" in self._taken else "e"
        self._serial = on_a_port(settings)
        # Of the latest frame. Each trigger lies between two times, which are one if it has its own.
        self.triggers_s: list[tuple[float, float]] = []
        self.presses_s: list[float] = []
        self.back = self.away = False
        self._read_s, self._typed_s, self._focus_untrue = stage.frame.t_s, -math.inf, False

    def hear(self, frame: Frame) -> None:
        self.triggers_s, self.presses_s, self.back = [], [], False
        for key in frame.key_events:
            if not key.pressed:
                continue
            if key.name in self._triggers:
                self.triggers_s.append(
                    (self._read_s if key.t_s == frame.read_s else key.t_s, key.t_s)
                )
            elif key.name in self.buttons:
                self.presses_s.append(key.t_s)
            elif key.name == "backspace":
                self.back = key.t_s - self._typed_s > _TYPING_S
            elif key.name not in _NO_TYPING:
                self._typed_s = key.t_s
        self._read_s = frame.read_s
        # Some desktops never say that the focus is back. Keys that arrive prove it.
        typed = bool(frame.keys) and not self._serial
        self._focus_untrue = not frame.focused and (self._focus_untrue or typed)
        if (away := not (frame.focused or self._focus_untrue)) != self.away:
            self.away = away
            self._stage.log("keyboard", lost=away)
