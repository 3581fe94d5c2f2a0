"""Flips the buffers so that no frame queues, and finds the time at which each flip took effect."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise
from statistics import median
from typing import NamedTuple

from ..clock import Clock, Pacer
from .flip_info import FlipInfo

# The driver's timestamps are tried on this many flips, and must be plausible for this proportion
# of the intervals between them.
_TEST_FLIPS = 20
_MIN_PLAUSIBLE_PROPORTION = 0.75
# A driver's timestamp names the start of scan-out, which may lie just ahead.
_TIMESTAMP_SLACK_S = 0.002


@dataclass(frozen=True)
class Driver:
    """The calls of a graphics driver that bear on timing."""

    # Asks for a flip, and may return long before it.
    swap: Callable[[], None]
    # glFinish.
    finish: Callable[[], None]
    # Draws one pixel into the back buffer.
    touch: Callable[[], None]
    # Waits for every flip so far, and gives the last one's time and the number of its refresh.
    await_flip: Callable[[], tuple[float, int] | None] | None = None


class _TestFlip(NamedTuple):
    """One flip of the test of the driver's timestamps."""

    flip_s: float
    # None if the driver gave no plausible timestamp.
    refresh_number: int | None
    # When the call that flipped returned.
    returned_s: float


class Flipper:
    """Flips a window's buffers, waits until the flip has happened, and timestamps it."""

    def __init__(self, driver: Driver, clock: Clock, flip_info: FlipInfo) -> None:
        self._driver = driver
        self._clock = clock
        self._flip_info = flip_info
        self._pacer: Pacer | None = None
        self._uses_driver_timestamps = False

    def pace(self, refresh_hz: float) -> None:
        """Time flips by the clock from now on, for a display whose flips wait for no refresh."""
        self._pacer = Pacer(self._clock, refresh_hz)
        self._uses_driver_timestamps = False
        self._flip_info.count = None

    def flip(self, measured: bool = False) -> float:
        """Show what was drawn, and return the time of the flip.

        `FlipInfo.drawn_s` gets the time at which the flip was asked for. `measured` is for a
        gaze-contingent scene: it first waits for drawing to finish, so that this time includes it.
        """
        driver = self._driver
        if self._pacer or measured:
            driver.finish()
            self._flip_info.drawn_s = self._clock.now_s()
        if self._pacer:
            self._pacer.wait()
            driver.swap()
            driver.finish()
            return self._clock.now_s()

        asked_s = self._clock.now_s()
        if not measured:
            self._flip_info.drawn_s = asked_s
        driver.swap()
        # With triple buffering, only `await_flip` waits until the frame has left the queue.
        reported = driver.await_flip() if driver.await_flip else None
        if reported is None:
            # Touching the new back buffer makes glFinish wait for the flip.
            driver.touch()
            driver.finish()
        woke_s = self._clock.now_s()
        if not self._uses_driver_timestamps:
            return woke_s

        if reported is not None:
            flip_s, refresh_number = reported
            # However late we woke, the flip came between our asking and our waking.
            if asked_s - _TIMESTAMP_SLACK_S < flip_s < woke_s + _TIMESTAMP_SLACK_S:
                self._flip_info.count = refresh_number
                return flip_s
        self._flip_info.count = None
        return woke_s

    def try_driver_stamps(self, show: Callable[[], float]) -> bool:
        """Test the driver's timestamps, use them from now on if they pass, and return whether so.

        Drivers advertise more than they give. `show` must flip once and return the flip's time.
        """
        if not self._driver.await_flip:
            return False
        self._uses_driver_timestamps = True
        flips = []
        for _ in range(_TEST_FLIPS):
            flip_s = show()
            flips.append(_TestFlip(flip_s, self._flip_info.count, self._clock.now_s()))
        if not _timestamps_are_sound(flips):
            self._uses_driver_timestamps = False
            self._flip_info.count = None
        return self._uses_driver_timestamps


def _timestamps_are_sound(flips: list[_TestFlip]) -> bool:
    """Return whether the driver counts this monitor's refreshes and timestamps the latest one."""
    refresh_steps = []
    intervals_s = []
    lags_s = []
    for earlier, later in pairwise(flips):
        if earlier.refresh_number is not None and later.refresh_number is not None:
            refresh_steps.append(later.refresh_number - earlier.refresh_number)
            intervals_s.append(later.flip_s - earlier.flip_s)
            lags_s.append(later.returned_s - later.flip_s)
    if len(intervals_s) < _MIN_PLAUSIBLE_PROPORTION * (len(flips) - 1):
        return False
    # Flips on successive refreshes must differ by 1 in number, and at least one timestamp must be
    # under half an interval old when its flip returns.
    counts_refreshes = min(refresh_steps) == 1
    stamps_latest_refresh = min(lags_s) < median(intervals_s) / 2
    return bool(counts_refreshes and stamps_latest_refresh)
