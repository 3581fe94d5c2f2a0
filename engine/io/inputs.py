"""Keyboard and mouse. A window and a simulated participant both deliver through `Inputs`."""

import math
from collections import deque
from collections.abc import Callable
from typing import Literal, NamedTuple

from ..clock import Clock
from ..geometry import Point
from ..system.keyboard import KeyPress
from .keys import as_arriving

# How many presses `Inputs.arrived` keeps.
_MAX_ARRIVED = 32


class KeyChange(NamedTuple):
    """A key went down or came up, as its device told it."""

    name: str
    pressed: bool
    # None if the system did not say.
    t_s: float | None = None
    # The window lost the keyboard, so the key may still be down.
    assumed: bool = False


class NewInput(NamedTuple):
    """What has arrived since the frame loop last asked."""

    keys: tuple[str, ...]
    clicks_px: tuple[Point, ...]
    # Whether the window had the keyboard throughout.
    focused: bool
    changes: list[KeyChange]


class Awaited(NamedTuple):
    """What a procedure waits for, so that the participant of a dry run can do it.

    "frames" is a script's own loop over `show`, and "gaze_frames" one that may wait for the eyes.
    """

    kind: Literal["key", "fixation", "gaze", "saccade", "frames", "gaze_frames"]
    # Empty for any key.
    keys: tuple[str, ...] = ()
    # Where gaze has to go.
    place_px: Point | None = None


class Inputs:
    """Collects keys and clicks until the frame loop takes them. Used on the frame thread only."""

    def __init__(self, screen_px: tuple[int, int], clock: Clock | None = None) -> None:
        """Start with no input. Without a clock, keys have no time of their own."""
        # Where a key's time comes from: "frame", or "event" once a window has found that the system
        # timestamps each key.
        self.key_stamps = "frame"
        # From the screen's centre with y up, as are clicks.
        self.pointer_px: Point = (0.0, 0.0)
        # A window's way to move the desktop's own pointer.
        self.warp: Callable[[Point], None] = lambda point_px: None
        self.left_button_down = False
        self.right_button_down = False
        # Of "shift", "ctrl" and "alt", those held at the latest key.
        self.modifiers: tuple[str, ...] = ()
        # The keys that the experiment takes as responses or triggers.
        self.wanted_keys: frozenset[str] = frozenset()
        # The experimenter's key for the tracker's set-up. None while it must not open.
        self.set_up_key: str | None = "e"
        self.awaited: Awaited | None = None
        # The latest presses on a real keyboard, for showing the experimenter what arrives.
        self.arrived: deque[KeyPress] = deque(maxlen=_MAX_ARRIVED)
        # The keys that are down now.
        self.held: frozenset[str] = frozenset()
        self._clock = clock
        self._latest_key_s = -math.inf
        self._half_screen_px = screen_px[0] / 2, screen_px[1] / 2
        # Down on a serial box, which needs no focus.
        self._held_on_box: set[str] = set()
        self._changes: list[KeyChange] = []
        self._clicks_px: list[Point] = []
        self._focused = True
        self._focused_throughout = True

    def press(self, key: str, modifiers: tuple[str, ...] = (), age_s: float | None = None) -> None:
        """Note that a key went down, `age_s` ago if the system says when."""
        key = as_arriving(key)
        self.modifiers = modifiers
        self._changes.append(KeyChange(key, pressed=True, t_s=self._time_s(age_s)))
        self.held |= {key}

    def release(self, key: str, age_s: float | None = None) -> None:
        """Note that a key came up, if it was down."""
        key = as_arriving(key)
        if key in self.held:
            self._changes.append(KeyChange(key, pressed=False, t_s=self._time_s(age_s)))
            self.held -= {key}

    def strike(
        self, key: KeyPress, modifiers: tuple[str, ...] = (), age_s: float | None = None
    ) -> str:
        """Press a real key, and return its name: the first of its meanings that is wanted."""
        name = next((name for name in key.meanings if name in self.wanted_keys), key.name)
        self.arrived.append(key._replace(name=name))
        self.press(name, modifiers, age_s)
        return name

    def receive(self, change: KeyChange) -> None:
        """Add a serial box's key, which has its own time, in its place among the keyboard's."""
        if change.pressed:
            self._held_on_box.add(change.name)
            self.held |= {change.name}
        elif change.name in self._held_on_box:
            self._held_on_box.remove(change.name)
            self.held -= {change.name}
        else:
            return
        # Go back past every change that is later than this one.
        place = len(self._changes)
        while place and (self._changes[place - 1].t_s or 0) > (change.t_s or 0):
            place -= 1
        self._changes.insert(place, change)

    def retype(self, character: str) -> None:
        """Name the latest press by what it typed. A window has no name for a key such as "é"."""
        wanted = character in self.wanted_keys and not character.isascii()
        if wanted and self._changes and self._changes[-1].pressed:
            key = self._changes.pop()
            self.held -= {key.name}
            self._changes.append(KeyChange(character, pressed=True, t_s=key.t_s))
            self._changes.append(KeyChange(character, pressed=False, t_s=key.t_s))

    def move_to(self, x_px: float, y_px: float) -> None:
        """Note where the pointer is, kept on the screen."""
        half_x, half_y = self._half_screen_px
        self.pointer_px = max(-half_x, min(half_x, x_px)), max(-half_y, min(half_y, y_px))

    def put_pointer(self, point_px: Point) -> None:
        """Move the pointer, so that the mouse's next movement goes on from there."""
        self.warp(point_px)
        self.move_to(*point_px)

    def click(self) -> None:
        self._clicks_px.append(self.pointer_px)

    def set_focus(self, *, focused: bool) -> None:
        """Note that the window has got or lost the keyboard."""
        self._focused = focused
        self._focused_throughout &= focused
        if not focused:
            # Their releases will go to another window.
            lost = self.held - self._held_on_box
            self._changes += [KeyChange(key, pressed=False, assumed=True) for key in sorted(lost)]
            self.held -= lost

    def is_waiting(self, key: str) -> bool:
        """Return whether that key has been pressed, and is yet to be taken."""
        return any(change.pressed and change.name == key for change in self._changes)

    def take(self) -> NewInput:
        """Return all that has arrived since the last call."""
        changes = self._changes
        keys = tuple(key.name for key in changes if key.pressed) if changes else ()
        taken = NewInput(keys, tuple(self._clicks_px), self._focused_throughout, changes)
        self._changes = []
        self._clicks_px.clear()
        self._focused_throughout = self._focused
        return taken

    def _time_s(self, age_s: float | None) -> float | None:
        """Return the time on the run's clock of an event that is that old."""
        if age_s is None or self._clock is None:
            return None
        # Events with one stamp could otherwise come out microseconds out of order.
        self._latest_key_s = max(self._latest_key_s, self._clock.now_s() - age_s)
        return self._latest_key_s
