"""What stands between a swap and the light on each system, and how to take it out of the way."""

import ctypes
import os
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from ..clock import Clock


@dataclass(frozen=True)
class TimingCures:
    vsync: str
    adaptive_sync: str
    queue: str
    compositor: str


CURES = {
    "win32": TimingCures(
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
    ),
    "darwin": TimingCures(
        vsync=(
            "Run full screen, with mirroring off and a fixed refresh rate (not ProMotion). The "
            "cause may be macOS itself: several versions ignore a request for vertical sync, and "
            "then only another version or another computer helps."
        ),
        adaptive_sync="In System Settings > Displays, choose a fixed rate, not ProMotion.",
        queue="The cause may be macOS itself. Try another monitor, or another computer.",
        compositor="On macOS it cannot be switched off.",
    ),
}.get(
    sys.platform,
    TimingCures(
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
    ),
)


@dataclass(frozen=True)
class Desktop:
    wayland: bool = False
    compositor: bool = False
    # The monitor's mode according to the system, if it says.
    rate_hz: float | None = None


def inspect_desktop(window: Any) -> Desktop:
    """`window` is pyglet's."""
    rate_hz = _mode_rate_hz(window.screen)
    display = getattr(window, "_x_display", None)
    if display is None:
        return Desktop(compositor=True, rate_hz=rate_hz)
    from pyglet.libs.x11 import xlib

    unused = [ctypes.byref(ctypes.c_int()) for _ in range(3)]
    wayland = os.environ.get("WAYLAND_DISPLAY") or xlib.XQueryExtension(
        display, b"XWAYLAND", *unused
    )
    # A compositor must own this selection (Extended Window Manager Hints, "Compositing Managers").
    name = f"_NET_WM_CM_S{xlib.XDefaultScreen(display)}".encode()
    owner = xlib.XGetSelectionOwner(display, xlib.XInternAtom(display, name, False))
    return Desktop(bool(wayland), bool(wayland or owner), rate_hz)


def _mode_rate_hz(screen: Any) -> float | None:
    try:
        rate_hz = float(screen.get_mode().rate)
    except Exception:
        # A virtual or remote screen may have no mode, which pyglet reports in many ways.
        return None
    # 0, and on Windows 1, stand for "the hardware's default".
    return rate_hz if rate_hz > 1 else None


def flip_waiter(window: Any, clock: Clock) -> Callable[[], tuple[float, int] | None] | None:
    """GLX_OML_sync_control's wait for the swap. None where the system or the driver lacks it."""
    context = window.context
    display, drawable = getattr(context, "x_display", None), getattr(context, "glx_window", None)
    if not (
        display and drawable and context.config.glx_info.have_extension("GLX_OML_sync_control")
    ):
        return None
    from pyglet.gl.lib_glx import link_GLX

    wide, head = ctypes.c_int64, [ctypes.c_void_p, ctypes.c_ulong]
    values = microseconds, refreshes, _ = wide(), wide(), wide()
    into, tail = [ctypes.byref(value) for value in values], [ctypes.POINTER(wide)] * 3
    get = link_GLX("glXGetSyncValuesOML", ctypes.c_int, head + tail)
    wait = link_GLX("glXWaitForSbcOML", ctypes.c_int, [*head, wide, *tail])
    if not get(display, drawable, *into):
        return None
    zero_s = _monotonic_zero_s(clock)

    def await_flip() -> tuple[float, int] | None:
        done = wait(display, drawable, 0, *into)
        return (microseconds.value / 1e6 - zero_s, refreshes.value) if done else None

    return await_flip


def _monotonic_zero_s(clock: Clock) -> float:
    """Mesa stamps by the monotonic clock. A pause between the two readings only adds."""
    return min(-clock.now_s() + time.monotonic() for _ in range(10))
