"""Keeps the monitor and the computer awake, for a scan may go many minutes without a key."""

import ctypes
import os
import subprocess
import sys
import threading
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager

_RESET_SCREEN_SAVER_EVERY_S = 1.0
# The flags of Windows' SetThreadExecutionState.
_ES_SYSTEM_REQUIRED = 0x1
_ES_DISPLAY_REQUIRED = 0x2
_ES_CONTINUOUS = 0x80000000


def kept_awake() -> AbstractContextManager[None]:
    """Return a context in which neither the monitor nor the computer goes to sleep.

    Enter and leave it on one thread. It does no work on that thread meanwhile.
    """
    by_platform = {"win32": _awake_on_windows, "darwin": _awake_on_macos}
    keep_awake = by_platform.get(sys.platform, _awake_on_x11)
    return keep_awake()


@contextmanager
def _awake_on_windows() -> Iterator[None]:
    set_state = ctypes.windll.kernel32.SetThreadExecutionState  # type: ignore[attr-defined,unused-ignore]
    before = set_state(ctypes.c_uint32(_ES_CONTINUOUS | _ES_DISPLAY_REQUIRED | _ES_SYSTEM_REQUIRED))
    try:
        yield
    finally:
        set_state(ctypes.c_uint32(_ES_CONTINUOUS | before))


@contextmanager
def _awake_on_macos() -> Iterator[None]:
    # -d is for the display and -i for the system. With -w it ends with us, even after a crash.
    command = ["/usr/bin/caffeinate", "-d", "-i", "-w", str(os.getpid())]
    try:
        process = subprocess.Popen(command, stdin=subprocess.DEVNULL)
    except OSError:
        process = None
    try:
        yield
    finally:
        if process:
            process.terminate()
            process.wait()


@contextmanager
def _awake_on_x11() -> Iterator[None]:
    xlib = ctypes.CDLL("libX11.so.6")
    xlib.XOpenDisplay.restype = ctypes.c_void_p
    # A connection of its own, so that the window's is never held up.
    display = ctypes.c_void_p(xlib.XOpenDisplay(None))
    done = threading.Event()

    def keep_resetting_screen_saver() -> None:
        while display and not done.is_set():
            xlib.XResetScreenSaver(display)
            xlib.XFlush(display)
            done.wait(_RESET_SCREEN_SAVER_EVERY_S)

    thread = threading.Thread(target=keep_resetting_screen_saver, name="awake", daemon=True)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()
        if display:
            xlib.XCloseDisplay(display)
