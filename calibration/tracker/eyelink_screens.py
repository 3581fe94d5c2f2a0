"""An EyeLink's set-up and drift check, made safe against what happens in pylink's callbacks."""

import signal
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

from ...engine.gaze.trackers.eyelink import EyeLinkTracker
from ...engine.geometry import Point
from ...engine.loop.frames import Frames, Stopped
from ...engine.system import QUIT_SIGNALS
from .eyelink_display import Callbacks, last_message
from .eyelink_results import judge_drift
from .screens import DRIFT_PROPORTION, Verdict

# What callbacks return once one of them has failed. Those not listed return None.
# The values mean an image of full size, and a pointer at the top left with its button up.
_RETURNS_AFTER_FAILURE: dict[str, object] = {
    "setup_image_display": 1,
    "get_mouse_state": ((0, 0), 0),
}


class EyeLinkScreens:
    """The `Screens` of an EyeLink. pylink runs them, and calls `Callbacks` to draw."""

    def __init__(self, tracker: EyeLinkTracker) -> None:
        self._tracker = tracker

    def set_up(self, frames: Frames) -> Verdict:
        """Run the Host PC's set-up until Esc, and return the verdict on its last result."""
        callbacks = Callbacks(self._tracker, frames, menu=True)
        # With arguments, doTrackerSetup would send screen coordinates one pixel too large.
        self._run_in_pylink(frames, callbacks, lambda: self._tracker.link.doTrackerSetup())
        return callbacks.progress.verdict

    def check_drift(self, frames: Frames, at_px: Point, tolerance_px: float) -> Verdict:
        """Run the Host PC's drift check, which repeats until gaze is within the limit or Esc."""
        tracker = self._tracker
        limit_deg = round(DRIFT_PROPORTION * tolerance_px / tracker.geometry.px_per_deg(), 2)
        tracker.limit_drift(limit_deg)
        x, y = tracker.geometry.to_top_left(at_px)
        draw_target = 1
        allow_set_up = 0
        status = self._run_in_pylink(
            frames,
            Callbacks(tracker, frames, menu=False),
            lambda: tracker.link.doDriftCorrect(x, y, draw_target, allow_set_up),
        )
        passed = status == 0
        if not passed:
            words = f"Broken off. Gaze had to be within {limit_deg:g} deg."
            return Verdict(good=False, words=words)
        return judge_drift(last_message(tracker), limit_deg)

    def _run_in_pylink(
        self, frames: Frames, callbacks: Callbacks, call: Callable[[], int | None]
    ) -> int | None:
        """Make a blocking pylink call that draws through `callbacks`, and return its status.

        The status is None if the call was broken off. An exception in a callback, or a Ctrl+C, is
        raised here once pylink has returned.
        """
        tracker = self._tracker
        pylink = tracker.pylink
        failures: list[BaseException] = []
        display = _guarded_display(tracker, callbacks, failures)
        status = None
        with tracker.lock, _deferred_interrupts(failures):
            tracker.stop()
            tracker.send_messages()
            frames.recorder.save_now()
            pylink.openGraphicsEx(display)
            try:
                status = call()
            except RuntimeError as error:
                # pylink may report Esc this way too. A lost link shows at the next start.
                frames.state.log("notice", text=f"EyeLink: {error}")
            finally:
                pylink.closeGraphics()
            if tracker.link.breakPressed():
                # Ctrl+C on the Host. Left set, the flag would end every later check at once.
                tracker.link.terminalBreak(0)
                failures.append(Stopped())
        if failures:
            raise failures[0]
        return status


def _guarded_display(
    tracker: EyeLinkTracker, callbacks: Callbacks, failures: list[BaseException]
) -> object:
    """Return an `EyeLinkCustomDisplay` that forwards to `callbacks` and lets no exception out.

    An exception that reached pylink would crash the process, so it is appended to `failures`. From
    then on no callback runs, and the display answers each request for keys with Esc.
    """
    pylink = tracker.pylink
    link = tracker.link

    def guarded_method(name: str) -> Callable[..., object]:
        def method(_display: object, *arguments: object) -> object:
            if not failures:
                try:
                    return getattr(callbacks, name)(*arguments)
                except BaseException as error:
                    failures.append(error)
            if name == "get_input_key":
                link.exitCalibration()
                return [pylink.KeyInput(pylink.ESC_KEY, 0)]
            return _RETURNS_AFTER_FAILURE.get(name)

        return method

    methods = {
        name: guarded_method(name)
        for name in vars(Callbacks)
        if not name.startswith("_") and name != "draw_cross_hair"
    }
    # The class is made here, because its base exists only once pylink has been imported.
    display_class = type("Display", (pylink.EyeLinkCustomDisplay,), methods)
    display = display_class()
    callbacks.draw_cross_hair = display.draw_cross_hair  # type: ignore[method-assign]
    return display


@contextmanager
def _deferred_interrupts(failures: list[BaseException]) -> Iterator[None]:
    """Make Ctrl+C and the quit signals append a `KeyboardInterrupt` to `failures`, not raise it.

    The interrupt could otherwise strike inside a callback but outside its guard.
    """
    with ExitStack() as stack:
        for number in (signal.SIGINT, *QUIT_SIGNALS):
            if signal.getsignal(number) is signal.default_int_handler:
                signal.signal(number, lambda *_: failures.append(KeyboardInterrupt()))
                stack.callback(signal.signal, number, signal.default_int_handler)
        yield
