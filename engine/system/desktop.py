"""A pyglet window's events and its place on the desktop.

pyglet has no public way to the system's own window, so its private members are used here.
"""

import ctypes
from collections.abc import Callable
from typing import Any, NamedTuple


class Area(NamedTuple):
    """In the desktop's units, from the top left of the primary monitor or of the desktop."""

    x: int
    y: int
    width: int
    height: int

    def overlap(self, other: "Area") -> int:
        across = min(self.x + self.width, other.x + other.width) - max(self.x, other.x)
        down = min(self.y + self.height, other.y + other.height) - max(self.y, other.y)
        return max(0, across) * max(0, down)


def window_area(window: Any, primary_height: int) -> Area:
    """Where the picture is, as the system tells it."""
    if cocoa := getattr(window, "_nswindow", None):
        # Cocoa measures up from the bottom of the primary monitor; pyglet uses the window's own.
        rect = cocoa.contentRectForFrameRect_(cocoa.frame())
        top = primary_height - rect.origin.y - rect.size.height
        return Area(*map(round, (rect.origin.x, top, rect.size.width, rect.size.height)))
    x, y = window.get_location()
    return Area(x, y, *window.get_size())


def move_window(window: Any, x: int, y: int, primary_height: int) -> None:
    """Put the picture's top left corner there. On X11, do so before the window is shown."""
    if cocoa := getattr(window, "_nswindow", None):
        rect = cocoa.contentRectForFrameRect_(cocoa.frame())
        rect.origin.x, rect.origin.y = x, primary_height - y - rect.size.height
        cocoa.setFrameOrigin_(rect.origin)
        return
    if display := getattr(window, "_x_display", None):
        from pyglet.libs.x11 import xlib

        # A window manager chooses the monitor itself, unless the place is marked as the user's.
        hints = xlib.XSizeHints()
        xlib.XGetWMNormalHints(display, window._window, hints, ctypes.c_long())
        hints.flags |= xlib.USPosition
        hints.x, hints.y = x, y
        xlib.XSetWMNormalHints(display, window._window, hints)
    window.set_location(x, y)


def release_screen(screen: Any) -> None:
    """macOS keeps a captured monitor black, and closing the window does not release it."""
    if release := getattr(screen, "release_display", None):
        release()


def event_pump(window: Any) -> Callable[[], None]:
    """Dispatches a pyglet window's events. On X11, asking for any first is far cheaper."""
    display = getattr(window, "_x_display", None)
    if display is None:
        return lambda: window.dispatch_events()
    # A PyDLL keeps the GIL, and this call does not wait.
    pending = ctypes.PyDLL("libX11.so.6").XPending
    pending.argtypes = [ctypes.c_void_p]
    address = ctypes.cast(display, ctypes.c_void_p)

    def pump() -> None:
        if pending(address) or window._event_queue:
            # The window takes only its own events. The rest would count as pending for ever.
            window.display.select()
            window.dispatch_events()

    return pump
