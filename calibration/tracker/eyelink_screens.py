"""An EyeLink's set-up and drift check, made safe against what happens in pylink's callbacks."""

import signal
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from ...engine.gaze.trackers.eyelink import EyeLinkTracker
from ...engine.geometry import Point
from ...engine.loop.frames import Frames, Stopped
from ...engine.system import QUIT_SIGNALS
from .eyelink_display import Callbacks, last_message
from .eyelink_results import judge_drift
from .screens import DRIFT_SHARE, Verdict

_WHEN_FAILED: dict[str, Any] = {"setup_image_display": 1, "get_mouse_state": ((0, 0), 0)}


class EyeLinkScreens:
    def __init__(self, tracker: EyeLinkTracker) -> None:
        self._tracker = tracker

    def set_up(self, frames: Frames) -> Verdict:
        callbacks = Callbacks(self._tracker, frames, menu=True)
        # With arguments, doTrackerSetup would send screen coordinates one pixel too large.
        self._call(frames, callbacks, lambda link: link.doTrackerSetup())
        return callbacks.progress.verdict

    def check_drift(self, frames: Frames, at_px: Point, tolerance_px: float) -> Verdict:
        tracker = self._tracker
        limit_deg = round(DRIFT_SHARE * tolerance_px / tracker.geometry.px_per_deg(), 2)
        tracker.limit_drift(limit_deg)
        x, y = tracker.geometry.to_top_left(at_px)
        draw_target, allow_set_up = 1, 0
        result = self._call(
            frames,
            Callbacks(tracker, frames, menu=False),
            lambda link: link.doDriftCorrect(x, y, draw_target, allow_set_up),
        )
        if result != 0:
            return Verdict(False, f"Broken off. Gaze had to be within {limit_deg:g} deg.")
        return judge_drift(last_message(tracker), limit_deg)

    def _call(self, frames: Frames, callbacks: Callbacks, call: Callable[[Any], Any]) -> Any:
        """What the call returns, or None if it was broken off."""
        tracker, pylink = self._tracker, self._tracker.pylink
        failures: list[BaseException] = []
        display = _guarded(tracker, callbacks, failures)
        result = None
        with tracker.lock, _signals_into(failures):
            tracker.stop()
            tracker.send_messages()
            frames.recorder.save_now()
            pylink.openGraphicsEx(display)
            try:
                result = call(tracker.link)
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
        return result


def _guarded(tracker: EyeLinkTracker, callbacks: Callbacks, failures: list[BaseException]) -> Any:
    """A display for pylink that lets no exception out: one would crash the process."""
    pylink, link = tracker.pylink, tracker.link

    def guard(name: str) -> Callable[..., Any]:
        def method(_: Any, *arguments: Any) -> Any:
            if not failures:
                try:
                    return getattr(callbacks, name)(*arguments)
                except BaseException as error:
                    failures.append(error)
            if name == "get_input_key":
                link.exitCalibration()
                return [pylink.KeyInput(pylink.ESC_KEY, 0)]
            return _WHEN_FAILED.get(name)

        return method

    names = [name for name in vars(Callbacks) if name[0] != "_" and name != "draw_cross_hair"]
    display = type("Display", (pylink.EyeLinkCustomDisplay,), {n: guard(n) for n in names})()
    callbacks.draw_cross_hair = display.draw_cross_hair  # type: ignore[method-assign]
    return display


@contextmanager
def _signals_into(failures: list[BaseException]) -> Iterator[None]:
    """Ctrl+C could otherwise strike inside a callback but outside its guard."""
    with ExitStack() as stack:
        for number in (signal.SIGINT, *QUIT_SIGNALS):
            if signal.getsignal(number) is signal.default_int_handler:
                signal.signal(number, lambda *_: failures.append(KeyboardInterrupt()))
                stack.callback(signal.signal, number, signal.default_int_handler)
        yield
