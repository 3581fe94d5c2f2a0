"""What stands between a flip and its light on each system, and how to take it out of the way."""

import ctypes
import os
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

from ..clock import Clock

if TYPE_CHECKING:
    from pyglet.display.base import Screen
    from pyglet.window import BaseWindow

# Waits for the pending flip. Returns its time in seconds on our clock and the driver's count of
# refreshes, or None if the wait failed.
FlipWaiter = Callable[[], tuple[float, int] | None]


@dataclass(frozen=True)
class TimingFixes:
    """What to tell the experimenter about each fault that the display check can find."""

    # Flips do not wait for the refresh.
    vsync: str
    # The refresh rate varies, as with G-SYNC or FreeSync.
    adaptive_sync: str
    # The driver queues frames, so that they are shown late.
    queue: str
    # The desktop redraws the window before it reaches the monitor.
    compositor: str


_WINDOWS_FIXES = TimingFixes(
    vsync=(
        "Run full screen (Windows gives a window no vertical sync), and set vertical sync "
        "to 'on' or 'application controlled' in the graphics driver."
    ),
    adaptive_sync=(
        "Switch off G-SYNC or FreeSync in the graphics driver and in the monitor's menu, and "
        "'Variable refresh rate' and 'Dynamic refresh rate' in the settings of Windows."
    ),
    queue=(
        "In the graphics driver, switch off triple buffering and threaded optimisation, and "
        "allow at most one pre-rendered frame."
    ),
    compositor=(
        "Windows leaves it out only for a full screen that has the focus and nothing on top, "
        "at a scaling of 100%."
    ),
)
_MACOS_FIXES = TimingFixes(
    vsync=(
        "Run full screen, with mirroring off and a fixed refresh rate (not ProMotion). The "
        "cause may be macOS itself: several versions ignore a request for vertical sync, and "
        "then only another version or another computer helps."
    ),
    adaptive_sync="In System Settings > Displays, choose a fixed rate, not ProMotion.",
    queue="The cause may be macOS itself. Try another monitor, or another computer.",
    compositor="On macOS it cannot be switched off.",
)
_LINUX_FIXES = TimingFixes(
    vsync=(
        "Switch on vertical sync in the graphics driver, unset vblank_mode and "
        "__GL_SYNC_TO_VBLANK, and use an X11 session on a real monitor."
    ),
    adaptive_sync=(
        "Switch off FreeSync or G-SYNC in the monitor's menu, or in the driver: Option "
        '"VariableRefresh" "false" in xorg.conf, or "Allow G-SYNC" in nvidia-settings.'
    ),
    queue='Set Option "TripleBuffer" "false" in xorg.conf, and __GL_MaxFramesAllowed=1.',
    compositor="Switch it off in the desktop's settings, or use a desktop that has none.",
)
TIMING_FIXES = {"win32": _WINDOWS_FIXES, "darwin": _MACOS_FIXES}.get(sys.platform, _LINUX_FIXES)


@dataclass(frozen=True)
class Desktop:
    """What the system says about the desktop that a window is on."""

    wayland: bool = False
    compositor: bool = False
    # The refresh rate of the monitor's mode, if the system gives one.
    rate_hz: float | None = None


def inspect_desktop(window: "BaseWindow") -> Desktop:
    """Return what kind of desktop a pyglet window is on. Only X11 can be without a compositor."""
    rate_hz = _mode_rate_hz(window.screen)
    display = getattr(window, "_x_display", None)
    if display is None:
        return Desktop(compositor=True, rate_hz=rate_hz)
    from pyglet.libs.x11 import xlib

    unused_outputs = [ctypes.byref(ctypes.c_int()) for _ in range(3)]
    wayland = bool(
        os.environ.get("WAYLAND_DISPLAY")
        or xlib.XQueryExtension(display, b"XWAYLAND", *unused_outputs)
    )
    # A compositor must own this selection (Extended Window Manager Hints, "Compositing Managers").
    name = f"_NET_WM_CM_S{xlib.XDefaultScreen(display)}".encode()
    only_if_exists = False
    owner = xlib.XGetSelectionOwner(display, xlib.XInternAtom(display, name, only_if_exists))
    return Desktop(wayland=wayland, compositor=wayland or bool(owner), rate_hz=rate_hz)


def _mode_rate_hz(screen: "Screen") -> float | None:
    """Return the refresh rate that the system gives for a monitor, or None if it gives none."""
    try:
        rate_hz = float(screen.get_mode().rate or 0)
    except Exception:
        # A virtual or remote screen may have no mode, which pyglet reports in many ways.
        return None
    # 0, and on Windows 1, stand for "the hardware's default".
    return rate_hz if rate_hz > 1 else None


def flip_waiter(window: "BaseWindow", clock: Clock) -> FlipWaiter | None:
    """Return a function that gets flip times from the driver, or None if the driver has none.

    It needs the extension GLX_OML_sync_control, and so X11.
    """
    display = getattr(window.context, "x_display", None)
    drawable = getattr(window.context, "glx_window", None)
    if not (display and drawable):
        return None
    # Only X11's kind of configuration has `glx_info`.
    if not window.context.config.glx_info.have_extension("GLX_OML_sync_control"):  # type: ignore[attr-defined]
        return None
    from pyglet.gl.lib_glx import link_GLX

    # Both functions write to these three, which the extension calls UST, MSC and SBC.
    time_us = ctypes.c_int64()
    refresh_count = ctypes.c_int64()
    flip_count = ctypes.c_int64()
    outputs = [ctypes.byref(value) for value in (time_us, refresh_count, flip_count)]
    window_types = [ctypes.c_void_p, ctypes.c_ulong]
    output_types = [ctypes.POINTER(ctypes.c_int64)] * 3
    get_values = link_GLX("glXGetSyncValuesOML", ctypes.c_int, [*window_types, *output_types])
    wait_for_flip = link_GLX(
        "glXWaitForSbcOML", ctypes.c_int, [*window_types, ctypes.c_int64, *output_types]
    )
    if not get_values(display, drawable, *outputs):
        return None
    zero_s = _monotonic_zero_s(clock)

    def await_flip() -> tuple[float, int] | None:
        # A target of 0 waits for every flip that has been asked for.
        if not wait_for_flip(display, drawable, 0, *outputs):
            return None
        return time_us.value / 1e6 - zero_s, refresh_count.value

    return await_flip


def _monotonic_zero_s(clock: Clock) -> float:
    """Return the time on the monotonic clock, by which Mesa times flips, at which ours read 0.

    A pause between reading ours and reading that one can only add, so the least of ten is taken.
    """
    return min(-clock.now_s() + time.monotonic() for _ in range(10))
