"""Measures whether swaps wait for the refresh, and at what rate."""

from dataclasses import dataclass

import numpy as np

from ..engine.clock import Clock
from ..engine.config.rig import DisplayTable
from ..engine.devices import Display
from ..engine.geometry import Floats
from ..engine.stimuli import Scene
from ..engine.system import SYSTEM

RATE_TOLERANCE = 0.01
_WARM_UP_FRAMES = 30
_FRAMES = 100
_DELAYED_FRAMES = 60
_STEADY_SHARE = 0.9


@dataclass(frozen=True)
class Refresh:
    rate_hz: float
    waits: bool
    # The share of intervals within 20% of the median.
    steady_share: float
    # The SD of those intervals.
    jitter_ms: float


def measure_refresh(display: Display, clock: Clock) -> Refresh:
    _intervals_s(display, clock, _WARM_UP_FRAMES, 0)
    intervals_s = _intervals_s(display, clock, _FRAMES, 0)
    median_s = float(np.quantile(intervals_s, 0.5, method="lower"))
    steady_s = intervals_s[np.abs(intervals_s - median_s) <= 0.2 * median_s]
    # Slow drawing can mimic a refresh rate. Only a swap that waits absorbs a delay before it.
    mixed_s = _intervals_s(display, clock, _DELAYED_FRAMES, 0.3 * median_s)
    lengthened_s = float(np.median(mixed_s[0::2]) - np.median(mixed_s[1::2]))
    steady_share = len(steady_s) / len(intervals_s)
    waits = lengthened_s < 0.1 * median_s and steady_share > 0.5
    return Refresh(1 / float(steady_s.mean()), waits, steady_share, 1000 * float(steady_s.std()))


def _intervals_s(display: Display, clock: Clock, frames: int, delay_s: float) -> Floats:
    """Swap intervals, with a delay in the first, the third and so on."""
    swaps_s = []
    for frame in range(frames + 1):
        swaps_s.append(display.present(Scene()))
        display.poll()
        if delay_s and frame % 2 == 0:
            clock.wait_until(clock.now_s() + delay_s)
    return np.diff(swaps_s)


def refresh_problems(refresh: Refresh, rig: DisplayTable) -> list[str]:
    """Why timing cannot be trusted, each with what to change."""
    if not refresh.waits:
        return [
            f"Swaps do not wait for the refresh ({refresh.rate_hz:.0f} a second). "
            f"{SYSTEM.vsync_cure}"
        ]
    if abs(refresh.rate_hz / rig.refresh_hz - 1) > RATE_TOLERANCE:
        return [
            f"The display refreshes at {refresh.rate_hz:.2f} Hz, and the rig says "
            f"{rig.refresh_hz:g} Hz. Change the monitor's mode, or display.refresh_hz in the rig."
        ]
    if refresh.steady_share < _STEADY_SHARE:
        return [
            f"{1 - refresh.steady_share:.0%} of frames were off the beat. Close other programs, "
            "and switch off the compositor, variable refresh and power saving."
        ]
    return []


def size_problems(
    screen_px: tuple[int, int], window_px: tuple[int, int], rig: DisplayTable
) -> list[str]:
    """Why sizes on the screen cannot be trusted."""
    wanted = "{} x {}".format(*rig.size_px)
    if screen_px != rig.size_px:
        return [
            f"The screen has {screen_px[0]} x {screen_px[1]} px, and the rig says {wanted}, so "
            "sizes and degrees would be wrong. Change the monitor's resolution, or "
            "display.size_px or display.screen in the rig."
        ]
    if window_px != rig.size_px:
        return [
            f"The window has {window_px[0]} x {window_px[1]} px, not {wanted}, so sizes and "
            "degrees would be wrong. Run full screen."
        ]
    return []
