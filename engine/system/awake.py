"""Keeps the monitor and the computer awake, for a scan may go many minutes without a key."""

import ctypes
import os
import subprocess
import sys
import threading
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager

_NUDGE_S = 1.0


def kept_awake() -> AbstractContextManager[None]:
    """Enter and leave it on one thread. It does no work on that thread meanwhile."""
    return {"win32": _windows, "darwin": _macos}.get(sys.platform, _x11)()


@contextmanager
def _windows() -> Iterator[None]:
    continuous, display, system = 0x80000000, 0x2, 0x1
    set_state = ctypes.windll.kernel32.SetThreadExecutionState  # type: ignore[attr-defined,unused-ignore]
    before = set_state(ctypes.c_uint32(continuous | display | system))
    try:
        yield
    finally:
        set_state(ctypes.c_uint32(continuous | before))


@contextmanager
def _macos() -> Iterator[None]:
    # With -w it ends with this process, even after a crash.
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
def _x11() -> Iterator[None]:
    xlib = ctypes.CDLL("libX11.so.6")
    xlib.XOpenDisplay.restype = ctypes.c_void_p
    # A connection of its own, so that the window's is never held up.
    display = ctypes.c_void_p(xlib.XOpenDisplay(None))
    done = threading.Event()

    def nudge() -> None:
        while display and not done.is_set():
            xlib.XResetScreenSaver(display)
            xlib.XFlush(display)
            done.wait(_NUDGE_S)

    thread = threading.Thread(target=nudge, name="awake", daemon=True)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()
        if display:
            xlib.XCloseDisplay(display)
