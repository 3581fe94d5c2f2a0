"""A pyglet window's events and its place on the desktop.

pyglet has no public way to the system's own window, so its private members are used here.
"""

import ctypes
from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple, TypeGuard

if TYPE_CHECKING:
    from pyglet.display.base import Screen
    from pyglet.window import BaseWindow
    from pyglet.window.xlib import XlibWindow


class Area(NamedTuple):
    """A rectangle in the desktop's units, from the top left of the primary monitor or desktop.

    `x` and `y` are its own top left corner, with y down.
    """

    x: int
    y: int
    width: int
    height: int

    def overlap(self, other: "Area") -> int:
        """Return the area that the two rectangles share, in square units."""
        width = min(self.x + self.width, other.x + other.width) - max(self.x, other.x)
        height = min(self.y + self.height, other.y + other.height) - max(self.y, other.y)
        return max(0, width) * max(0, height)


def is_on_x11(window: "BaseWindow") -> TypeGuard["XlibWindow"]:
    """Whether an open window is X11's. pyglet's class for that cannot be imported elsewhere."""
    return getattr(window, "_x_display", None) is not None


def window_area(window: "BaseWindow", primary_height: int) -> Area:
    """Return where the window's content is, without its frame, as the system tells it.

    `primary_height` is the primary monitor's, in the desktop's units. Only macOS needs it.
    """
    if ns_window := getattr(window, "_nswindow", None):
        # Cocoa measures up from the bottom of the primary monitor; pyglet uses the window's own.
        rect = ns_window.contentRectForFrameRect_(ns_window.frame())
        top = primary_height - rect.origin.y - rect.size.height
        return Area(
            round(rect.origin.x), round(top), round(rect.size.width), round(rect.size.height)
        )
    x, y = window.get_location()
    width, height = window.get_size()
    return Area(x, y, width, height)


def move_window(window: "BaseWindow", x: int, y: int, primary_height: int) -> None:
    """Put the top left of the window's content there. On X11, do so before the window is shown.

    `x` and `y` are as in `Area`, and `primary_height` is as for `window_area`.
    """
    if ns_window := getattr(window, "_nswindow", None):
        rect = ns_window.contentRectForFrameRect_(ns_window.frame())
        rect.origin.x = x
        rect.origin.y = primary_height - y - rect.size.height
        ns_window.setFrameOrigin_(rect.origin)
        return
    if is_on_x11(window):
        _mark_position_as_users(window, x, y)
    window.set_location(x, y)


def _mark_position_as_users(window: "XlibWindow", x: int, y: int) -> None:
    """Tell the window manager that the user chose this place, or it would pick a monitor itself."""
    from pyglet.libs.x11 import xlib

    hints = xlib.XSizeHints()
    xlib.XGetWMNormalHints(window._x_display, window._window, hints, ctypes.c_long())
    hints.flags |= xlib.USPosition
    hints.x, hints.y = x, y
    xlib.XSetWMNormalHints(window._x_display, window._window, hints)


def release_screen(screen: "Screen") -> None:
    """Give back a monitor that macOS has captured, which closing the window would leave black."""
    if release := getattr(screen, "release_display", None):
        release()


def event_pump(window: "BaseWindow") -> Callable[[], None]:
    """Return a function that dispatches the window's waiting events, to be called in each frame.

    On X11 it first asks whether there are any, which is far cheaper.
    """
    display = getattr(window, "_x_display", None)
    if display is None:
        return lambda: window.dispatch_events()
    # A PyDLL keeps the GIL, and this call does not wait.
    count_pending = ctypes.PyDLL("libX11.so.6").XPending
    count_pending.argtypes = [ctypes.c_void_p]
    display_address = ctypes.cast(display, ctypes.c_void_p)

    def pump() -> None:
        if count_pending(display_address) or window._event_queue:
            # The window takes only its own events. The rest would count as pending for ever.
            window.display.select()  # type: ignore[attr-defined]
            window.dispatch_events()

    return pump
