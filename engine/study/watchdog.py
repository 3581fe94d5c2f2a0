"""Keeps Esc working while a script shows no frames, as in a loop that has no `yield from`."""

import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType

from ..errors import InputError
from ..loop import frames, loop
from ..loop.devices import Devices
from ..loop.state import RunState
from ..system.nudging import nudging
from .source import innermost_open_loop, is_study_file

_LOOK_EVERY_S = 0.25
_PATIENCE_S = 1.0
_CURE = (
    "Keys, gaze and the time change only when a frame is shown, so a loop that waits for them "
    "needs `yield from stage.show(...)` in it."
)


@contextmanager
def watchdog(state: RunState, devices: Devices, *, dry_run: bool) -> Iterator[None]:
    """Meanwhile, if the script is stuck, let Esc raise `InputError` at the line that it is on.

    A dry run has no one to press Esc, and stops a loop that is sure never to end.
    """
    if threading.current_thread() is not threading.main_thread():
        # Only the main thread can be broken in on.
        yield
        return

    def break_in(place: FrameType | None) -> None:
        places = _places_in_script(place)
        stuck_in = innermost_open_loop(places) if dry_run else None
        if stuck_in and stuck_in.is_stuck:
            raise InputError(f"This loop cannot end. {_CURE}")
        if places and devices.clock.real:
            devices.display.poll()
            if devices.inputs.is_waiting("escape"):
                raise InputError(f"Esc stopped the run, which was stuck at this line. {_CURE}")

    ended = threading.Event()
    main = threading.get_ident()
    with nudging(break_in) as nudge:

        def watch() -> None:
            frame = state.frame
            still_s = 0.0
            while not ended.wait(_LOOK_EVERY_S):
                still_s = still_s + _LOOK_EVERY_S if state.frame is frame else 0.0
                frame = state.frame
                # A device's driver, which may block for long too, is left in peace.
                if still_s >= _PATIENCE_S and _places_in_script(sys._current_frames()[main]):  # noqa: SLF001
                    nudge()

        thread = threading.Thread(target=watch, name="watchdog", daemon=True)
        thread.start()
        try:
            yield
        finally:
            ended.set()
            thread.join()


def _places_in_script(place: FrameType | None) -> list[FrameType]:
    """Return the script's lines that are running, the innermost first. Empty if there are none."""
    places: list[FrameType] = []
    while place and place.f_code.co_filename != frames.__file__:
        if place.f_code.co_filename == loop.__file__:
            return places
        if is_study_file(place.f_code.co_filename):
            places.append(place)
        place = place.f_back
    return []
