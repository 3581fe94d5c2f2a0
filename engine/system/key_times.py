"""How long ago a key went down or up, where the system's events say so.

Windows stamps its messages by a timer that ticks every 15.6 ms, which is no better than a frame.
"""

import ctypes
import time
from collections.abc import Callable
from typing import Any

# From the stamp that came with the event, if any, to its age in seconds.
KeyAge = Callable[[int | None], float | None]
# A server may read a coarse clock, which is up to a millisecond behind.
_SLACK_S = 0.002
# An event that a program made up can carry any time.
_OLDEST_S = 10.0
_NS_KEY_DOWN, _NS_KEY_UP, _NS_FLAGS_CHANGED = 10, 11, 12


def key_age(window: Any) -> KeyAge | None:
    """None if the events of that pyglet window have no time worth using."""
    if display := getattr(window, "_x_display", None):
        asked_s = time.monotonic()
        age_s = x11_age_s(_x11_now_ms(display, window._window), answered_s := time.monotonic())
        # A server on another computer has a clock of its own.
        shared = age_s is not None and age_s < answered_s - asked_s + _SLACK_S
        return (lambda stamp_ms: x11_age_s(stamp_ms, time.monotonic())) if shared else None
    cocoa = getattr(window, "_nswindow", None)
    return (lambda _: _cocoa_age_s(cocoa)) if cocoa else None


def x11_age_s(stamp_ms: int | None, monotonic_s: float) -> float | None:
    """X11 gives the monotonic clock in whole ms, in 32 bits that wrap after 49 days."""
    if not stamp_ms:
        return None
    # The event lies anywhere within its millisecond.
    return _credible(((1000 * monotonic_s - stamp_ms - 0.5 + 2**31) % 2**32 - 2**31) / 1000)


def _credible(age_s: float) -> float | None:
    return max(0.0, age_s) if -_SLACK_S < age_s < _OLDEST_S else None


def _x11_now_ms(display: Any, parent: int) -> int:
    """A server tells its time only in events, such as that of a changed property."""
    from pyglet.libs.x11 import xlib

    probe, event = xlib.XCreateSimpleWindow(display, parent, 0, 0, 1, 1, 0, 0, 0), xlib.XEvent()
    xlib.XSelectInput(display, probe, xlib.PropertyChangeMask)
    xlib.XStoreName(display, probe, b"time")
    xlib.XWindowEvent(display, probe, xlib.PropertyChangeMask, ctypes.byref(event))
    xlib.XSelectInput(display, probe, 0)
    xlib.XDestroyWindow(display, probe)
    return int(event.xproperty.time)


def _cocoa_age_s(cocoa: Any) -> float | None:
    event = cocoa.currentEvent()
    if not event or event.type() not in (_NS_KEY_DOWN, _NS_KEY_UP, _NS_FLAGS_CHANGED):
        return None
    # Both count the seconds for which the computer has been awake.
    return _credible(time.monotonic() - event.timestamp())
