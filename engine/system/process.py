"""This process: its priority, its signals, and its parent."""

import os
import select
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress

# Ways of being asked to quit: a polite kill, a closed terminal, Ctrl+Break.
QUIT_SIGNALS = [
    getattr(signal, name) for name in ("SIGTERM", "SIGHUP", "SIGBREAK") if hasattr(signal, name)
]

# Constants of Windows, and one of macOS.
_CURRENT_PROCESS_HANDLE = -1
_BELOW_NORMAL_PRIORITY_CLASS = 0x4000
_HIGH_PRIORITY_CLASS = 0x80
_QOS_CLASS_USER_INTERACTIVE = 0x21
# On Unix, a lower niceness is a higher priority. A process id of 0 stands for the caller.
_LOW_PRIORITY_NICENESS = 19
_HIGH_PRIORITY_NICENESS = -15


@contextmanager
def kept_signal_handlers() -> Iterator[None]:
    """Restore the handlers of Ctrl+C and the quit signals at the end of the block.

    On macOS, pyglet installs handlers that end the process before anything can be saved.
    """
    handlers = {number: signal.getsignal(number) for number in (signal.SIGINT, *QUIT_SIGNALS)}
    try:
        yield
    finally:
        for number, handler in handlers.items():
            if handler is not None and signal.getsignal(number) is not handler:
                signal.signal(number, handler)


def pipe_ended(descriptor: int) -> bool:
    """Whether the other end has closed a pipe that nothing is written to.

    It never waits: on Windows, a read that waits on stdin hangs the import of NumPy and SciPy.
    """
    if sys.platform == "win32":
        import ctypes
        import msvcrt

        handle = ctypes.c_void_p(msvcrt.get_osfhandle(descriptor))
        return not ctypes.windll.kernel32.PeekNamedPipe(handle, None, 0, None, None, None)
    else:
        readable, _, _ = select.select([descriptor], [], [], 0)
        return bool(readable)


def lower_priority() -> None:
    """Let every other process on this computer go first."""
    if sys.platform == "win32":
        import ctypes

        this_process = ctypes.c_void_p(_CURRENT_PROCESS_HANDLE)
        ctypes.windll.kernel32.SetPriorityClass(this_process, _BELOW_NORMAL_PRIORITY_CLASS)
    else:
        os.nice(_LOW_PRIORITY_NICENESS)
    if sys.platform == "linux":
        # Unlike a nice process, an idle one gives way at once and not at the end of its turn.
        with suppress(OSError):
            os.sched_setscheduler(0, os.SCHED_IDLE, os.sched_param(0))


@contextmanager
def raised_priority() -> Iterator[bool]:
    """Put this thread, and those that it starts, before other programs. Yields whether it could."""
    if sys.platform == "win32":
        import ctypes

        kernel = ctypes.windll.kernel32
        timers = ctypes.windll.winmm
        this_process = ctypes.c_void_p(_CURRENT_PROCESS_HANDLE)
        before = kernel.GetPriorityClass(this_process)
        # This makes the system's timer tick every millisecond.
        timers.timeBeginPeriod(1)
        try:
            yield bool(kernel.SetPriorityClass(this_process, _HIGH_PRIORITY_CLASS))
        finally:
            kernel.SetPriorityClass(this_process, before)
            timers.timeEndPeriod(1)
    elif sys.platform == "darwin":
        import ctypes

        libc = ctypes.CDLL(None)
        yield libc.pthread_set_qos_class_self_np(_QOS_CLASS_USER_INTERACTIVE, 0) == 0
    else:
        # Not the real-time class: a stuck run must not lock the experimenter out.
        before = os.getpriority(os.PRIO_PROCESS, 0)
        with suppress(PermissionError):
            os.setpriority(os.PRIO_PROCESS, 0, min(before, _HIGH_PRIORITY_NICENESS))
        try:
            yield os.getpriority(os.PRIO_PROCESS, 0) < 0
        finally:
            os.setpriority(os.PRIO_PROCESS, 0, before)
