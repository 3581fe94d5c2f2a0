"""The graphics driver's own record of swaps, where it keeps one: GLX_OML_sync_control on X11."""

import ctypes
import time
from collections.abc import Callable
from typing import Any

from ..clock import Clock

# The time of the latest swap in seconds of `time.monotonic`, and the refresh that it came on.
SwapReader = Callable[[], tuple[float, int] | None]
_TRIAL_SWAPS = 20


class DriverStamps:
    """Drivers advertise more than they deliver, so each stamp must agree with our own."""

    def __init__(self, read: SwapReader, clock: Clock, refresh_hz: float) -> None:
        self._read = read
        self._clock = clock
        self._period_s = 1 / refresh_hz
        self._previous_s = -float("inf")
        # None for a swap that the driver gave no credible account of.
        self.count: int | None = None

    def stamp(self, finished_s: float) -> float:
        """The swap came after the one before, and no later than glFinish returned."""
        found, self.count, stamp_s = self._read(), None, finished_s
        if found:
            swap_s = found[0] - time.monotonic() + self._clock.now_s()
            # Stamps name the start of scan-out, which may lie just ahead.
            if self._previous_s + self._period_s / 2 < swap_s < finished_s + self._period_s / 4:
                stamp_s, self.count = swap_s, found[1]
        self._previous_s = stamp_s
        return stamp_s

    def prove(self, swap: Callable[[], float]) -> bool:
        """Whether every one of some swaps gets a stamp near ours, with a count that rises."""
        counts = []
        for _ in range(_TRIAL_SWAPS):
            finished_s = swap()
            if abs(self.stamp(finished_s) - finished_s) > self._period_s / 2 or self.count is None:
                return False
            counts.append(self.count)
        return len(set(counts)) == len(counts) and counts[-1] - counts[0] < 2 * _TRIAL_SWAPS


def glx_reader(window: Any) -> SwapReader | None:
    """None on other platforms, and where the driver lacks the extension."""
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

    def read() -> tuple[float, int] | None:
        done = wait(display, drawable, 0, *into)
        return (microseconds.value / 1e6, refreshes.value) if done else None

    return read
