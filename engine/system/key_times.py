"""How long ago a key went down or up, where the system's events say so.

Windows stamps its messages by a timer that ticks every 15.6 ms, which is no better than a frame.
"""

import ctypes
import time
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from .desktop import is_on_x11

if TYPE_CHECKING:
    from pyglet.window import BaseWindow
    from pyglet.window.xlib import XlibWindow

# Takes the timestamp in ms that came with the current key event, if any. Returns the event's age in
# seconds, or None if that is unknown.
KeyAge = Callable[[int | None], float | None]
# An X server may read a coarse clock, which is up to a millisecond behind.
_SLACK_S = 0.002
# An event that a program made up can carry any time, so a greater age is not believed.
_MAX_AGE_S = 10.0
# Cocoa's types of event for key down, key up, and a change of the modifier keys.
_COCOA_KEY_EVENTS = (10, 11, 12)


def key_age(window: "BaseWindow") -> KeyAge | None:
    """Return a function that dates the window's key events, or None if they have no usable time."""
    if is_on_x11(window):
        if not _server_shares_our_clock(window):
            return None
        return lambda timestamp_ms: x11_age_s(timestamp_ms, time.monotonic())
    if ns_window := getattr(window, "_nswindow", None):
        return lambda _: _cocoa_age_s(ns_window)
    return None


def x11_age_s(timestamp_ms: int | None, monotonic_s: float) -> float | None:
    """Return the age of an X11 timestamp at this monotonic time, or None if it is not credible.

    X11 gives the monotonic clock in whole ms, in 32 bits that wrap after 49 days.
    """
    if not timestamp_ms:
        return None
    # The event lies anywhere within its millisecond, so the middle is taken.
    difference_ms = 1000 * monotonic_s - timestamp_ms - 0.5
    # Undo the wrap, by reading the difference as a signed 32-bit number.
    age_ms = (difference_ms + 2**31) % 2**32 - 2**31
    return _if_credible(age_ms / 1000)


def _if_credible(age_s: float) -> float | None:
    """Return the age, raised to 0 if it is just below, or None if it cannot be right."""
    return max(0.0, age_s) if -_SLACK_S < age_s < _MAX_AGE_S else None


def _server_shares_our_clock(window: "XlibWindow") -> bool:
    """Whether the X server's time is our monotonic clock. One on another computer has its own."""
    asked_s = time.monotonic()
    server_ms = _x11_now_ms(window)
    answered_s = time.monotonic()
    age_s = x11_age_s(server_ms, answered_s)
    return age_s is not None and age_s < answered_s - asked_s + _SLACK_S


def _x11_now_ms(window: "XlibWindow") -> int:
    """Return the X server's time. Only events carry that, so a hidden window is renamed."""
    from pyglet.libs.x11 import xlib

    display = window._x_display
    # At (0, 0), 1 x 1 px, with no border and any colours. It is never shown.
    probe = xlib.XCreateSimpleWindow(display, window._window, 0, 0, 1, 1, 0, 0, 0)
    event = xlib.XEvent()
    xlib.XSelectInput(display, probe, xlib.PropertyChangeMask)
    xlib.XStoreName(display, probe, b"time")
    xlib.XWindowEvent(display, probe, xlib.PropertyChangeMask, ctypes.byref(event))
    xlib.XSelectInput(display, probe, 0)
    xlib.XDestroyWindow(display, probe)
    return int(event.xproperty.time)


def _cocoa_age_s(ns_window: Any) -> float | None:
    """Return the age of the event that a macOS window is handling, if that is a key's."""
    event = ns_window.currentEvent()
    if not event or event.type() not in _COCOA_KEY_EVENTS:
        return None
    # Both count the seconds for which the computer has been awake.
    return _if_credible(time.monotonic() - event.timestamp())
