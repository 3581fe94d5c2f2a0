"""Swapping so that no frame queues, and finding the time at which each swap took effect."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise
from statistics import median

from ..clock import Clock, Pacer
from .swaps import Swaps

_TRIAL_SWAPS = 20
_CREDIBLE_SHARE = 0.75
# A driver's stamp names the start of scan-out, which may lie just ahead.
_SLACK_S = 0.002


@dataclass(frozen=True)
class Driver:
    """The calls of a graphics driver that bear on timing."""

    # Asks for a swap, and may return long before it.
    swap: Callable[[], None]
    # glFinish.
    finish: Callable[[], None]
    # Draws one pixel into the back buffer.
    touch: Callable[[], None]
    # Waits for every swap so far, and gives the last one's time and the number of its refresh.
    await_flip: Callable[[], tuple[float, int] | None] | None = None


class Flipper:
    def __init__(self, driver: Driver, clock: Clock, swaps: Swaps) -> None:
        self._driver = driver
        self._clock = clock
        self._swaps = swaps
        self._pacer: Pacer | None = None
        self._believed = False

    def pace(self, refresh_hz: float) -> None:
        """For a display whose swaps do not wait."""
        self._pacer, self._believed = Pacer(self._clock, refresh_hz), False
        self._swaps.count = None

    def flip(self, measured: bool = False) -> float:
        """Show what was drawn. If `measured`, note when the drawing had finished."""
        driver = self._driver
        if self._pacer or measured:
            driver.finish()
            self._swaps.drawn_s = self._clock.now_s()
        if self._pacer:
            self._pacer.wait()
            driver.swap()
            driver.finish()
            return self._clock.now_s()
        asked_s = self._clock.now_s()
        driver.swap()
        # With triple buffering, nothing else waits until the frame has left the queue.
        told = driver.await_flip and driver.await_flip()
        if not told:
            # Touching the new back buffer makes glFinish wait for the swap.
            driver.touch()
            driver.finish()
        swap_s = self._clock.now_s()
        if self._believed:
            # However late we woke, the swap came between our asking and our waking.
            credible = told and asked_s - _SLACK_S < told[0] < swap_s + _SLACK_S
            swap_s, self._swaps.count = told if told and credible else (swap_s, None)
        return swap_s

    def try_driver_stamps(self, show: Callable[[], float]) -> bool:
        """Use them if most of some swaps bear them out: drivers advertise more than they give."""
        if not self._driver.await_flip:
            return False
        self._believed = True
        stamps = [(show(), self._swaps.count, self._clock.now_s()) for _ in range(_TRIAL_SWAPS)]
        steps = [
            (b_count - a_count, b_s - a_s, woke_s - b_s)
            for (a_s, a_count, _), (b_s, b_count, woke_s) in pairwise(stamps)
            if a_count is not None and b_count is not None
        ]
        self._believed = len(steps) >= _CREDIBLE_SHARE * (_TRIAL_SWAPS - 1) and _regular(steps)
        if not self._believed:
            self._swaps.count = None
        return self._believed


def _regular(steps: list[tuple[int, float, float]]) -> bool:
    """Whether the counter counts this monitor's refreshes, and a stamp is of the latest."""
    counts, intervals_s, lags_s = zip(*steps, strict=True)
    return bool(min(counts) == 1 and min(lags_s) < median(intervals_s) / 2)
