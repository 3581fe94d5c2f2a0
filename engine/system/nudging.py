"""Lets another thread have a function run on the main thread, whatever that is busy with."""

import _thread
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import FrameType

# A signal that nothing else uses. Windows has no SIGURG, and there the signal is only simulated.
_SIGNAL = getattr(signal, "SIGURG", signal.SIGABRT)


@contextmanager
def nudging(handle: Callable[[FrameType | None], None]) -> Iterator[Callable[[], None]]:
    """Give a function that any thread may call, so that the main thread calls `handle`.

    `handle` gets the stack frame that the main thread was running. An error that `handle` raises
    arises in that frame.
    """
    before = signal.signal(_SIGNAL, lambda _, place: handle(place))
    try:
        yield _nudge
    finally:
        signal.signal(_SIGNAL, before or signal.SIG_DFL)


def _nudge() -> None:
    main = threading.main_thread().ident
    if hasattr(signal, "pthread_kill") and main:
        # A real signal also gets through to a long sleep.
        signal.pthread_kill(main, _SIGNAL)
    else:
        _thread.interrupt_main(_SIGNAL)
