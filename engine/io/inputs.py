"""Keyboard and mouse. A window and a simulated participant both deliver through `Inputs`."""

from collections import deque
from collections.abc import Callable
from typing import NamedTuple

from ..clock import Clock
from ..geometry import Point
from ..system.keyboard import KeyPress


class KeyChange(NamedTuple):
    name: str
    pressed: bool
    # None if the system did not say.
    t_s: float | None = None
    # The window lost the keyboard, so the key may still be down.
    assumed: bool = False


class Inputs:
    """Collects events until the frame loop takes them. Used on the frame thread only."""

    def __init__(self, screen_px: tuple[int, int], clock: Clock | None = None) -> None:
        """Without a clock, keys have no time of their own."""
        self._clock, self._latest_s = clock, float("-inf")
        # "event" once a window has found that the system times each key.
        self.key_stamps = "frame"
        self._half_px = screen_px[0] / 2, screen_px[1] / 2
        self.pointer_px: Point = (0.0, 0.0)
        # A window's way to move the desktop's own pointer.
        self.warp: Callable[[Point], None] = lambda point_px: None
        self.left_button_down = False
        self.right_button_down = False
        # Of "shift", "ctrl" and "alt", those held at the latest key.
        self.modifiers: tuple[str, ...] = ()
        # The keys that the experiment takes as answers or triggers.
        self.wanted_keys: frozenset[str] = frozenset()
        # The operator's key for the tracker's set-up. None while it must not open.
        self.set_up_key: str | None = "e"
        # Those that the procedure waits for just now: empty for any key.
        self.awaited: tuple[str, ...] | None = None
        # The latest presses on a real keyboard, for showing the operator what arrives.
        self.arrived: deque[KeyPress] = deque(maxlen=32)
        self.held: frozenset[str] = frozenset()
        # Down on a serial box, which needs no focus.
        self._held_on_box: set[str] = set()
        self._changes: list[KeyChange] = []
        self._clicks_px: list[Point] = []
        self._focused = True
        self._focus_held = True

    def press(self, key: str, modifiers: tuple[str, ...] = (), age_s: float | None = None) -> None:
        self.modifiers = modifiers
        self._changes.append(KeyChange(key, True, self._ago(age_s)))
        self.held |= {key}

    def release(self, key: str, age_s: float | None = None) -> None:
        if key in self.held:
            self._changes.append(KeyChange(key, False, self._ago(age_s)))
            self.held -= {key}

    def strike(
        self, key: KeyPress, modifiers: tuple[str, ...] = (), age_s: float | None = None
    ) -> str:
        """A real key. It counts once: as the first of its meanings that is wanted, if any is."""
        name = next((name for name in key.meanings if name in self.wanted_keys), key.name)
        self.arrived.append(key._replace(name=name))
        self.press(name, modifiers, age_s)
        return name

    def receive(self, change: KeyChange) -> None:
        """From a serial box, with its own time. It takes its place among the keyboard's."""
        if change.pressed:
            self._held_on_box.add(change.name)
            self.held |= {change.name}
        elif change.name in self._held_on_box:
            self._held_on_box.remove(change.name)
            self.held -= {change.name}
        else:
            return
        place, t_s = len(self._changes), change.t_s or 0
        while place and (self._changes[place - 1].t_s or 0) > t_s:
            place -= 1
        self._changes.insert(place, change)

    def retype(self, character: str) -> None:
        """The latest press typed this. A window has no name for a key such as "é"."""
        wanted = character in self.wanted_keys and not character.isascii()
        if wanted and self._changes and self._changes[-1].pressed:
            key = self._changes.pop()
            self.held -= {key.name}
            self._changes += [KeyChange(character, down, key.t_s) for down in (True, False)]

    def move_to(self, x_px: float, y_px: float) -> None:
        half_x, half_y = self._half_px
        self.pointer_px = max(-half_x, min(half_x, x_px)), max(-half_y, min(half_y, y_px))

    def put_pointer(self, point_px: Point) -> None:
        """The mouse's next movement goes on from there."""
        self.warp(point_px)
        self.move_to(*point_px)

    def click(self) -> None:
        self._clicks_px.append(self.pointer_px)

    def set_focus(self, focused: bool) -> None:
        self._focused = focused
        self._focus_held &= focused
        if not focused:
            # Their releases will go to another window.
            lost = self.held - self._held_on_box
            self._changes += [KeyChange(key, False, assumed=True) for key in sorted(lost)]
            self.held -= lost

    def take(self) -> tuple[tuple[str, ...], tuple[Point, ...], bool, list[KeyChange]]:
        """Since the last call: presses, clicks, whether the focus held, and every key's changes."""
        changes, self._changes = self._changes, []
        keys = tuple(key.name for key in changes if key.pressed) if changes else ()
        taken = keys, tuple(self._clicks_px), self._focus_held, changes
        self._clicks_px.clear()
        self._focus_held = self._focused
        return taken

    def _ago(self, age_s: float | None) -> float | None:
        if age_s is None or self._clock is None:
            return None
        # Events with one stamp could otherwise come out microseconds out of order.
        self._latest_s = max(self._latest_s, self._clock.now_s() - age_s)
        return self._latest_s
