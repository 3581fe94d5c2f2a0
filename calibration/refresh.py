"""Measures a display: whether swaps wait for the refresh, at what rate, and on a fixed beat."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from ..engine.clock import Clock
from ..engine.display.swaps import Swaps
from ..engine.geometry import Floats
from ..engine.loop.devices import Display
from ..engine.stimuli.scene import Scene

_WARM_UP_FRAMES = 10
_FRAMES = 100
_DELAYED_FRAMES = 40
# In periods: when an overdue frame is begun, and how soon after the last it must not be shown.
_OVERDUE, _TOO_SOON = (1.2, 1.4), 1.85
_ON_THE_BEAT = 0.1
# No monitor is faster than the first. Below the second, oversleeping can pass for a whole period.
_SHORTEST_S, _SHORT_S = 0.0009, 0.005


@dataclass(frozen=True)
class Refresh:
    rate_hz: float
    # "free": swaps do not wait. "adaptive": the monitor waits for the frame. "queued": swaps
    # return while their frame still waits.
    kind: Literal["fixed", "free", "adaptive", "queued"]
    # These two are the computer's doing, not the display's.
    missed_share: float = 0.0
    jitter_ms: float = 0.0

    @property
    def waits(self) -> bool:
        return self.kind != "free"


class _Swapper:
    def __init__(self, display: Display, swaps: Swaps, clock: Clock) -> None:
        self._display, self._swaps, self._clock = display, swaps, clock
        self._swap_s = clock.now_s()

    def swap(self, delays_s: Floats) -> tuple[Floats, Floats]:
        """The time and the driver's count (or NaN) of frames begun so long after the last swap."""
        rows = []
        for delay_s in delays_s:
            if delay_s:
                self._clock.wait_until(self._swap_s + delay_s)
            self._swap_s = self._display.present(Scene())
            rows.append((self._swap_s, self._swaps.count))
            self._display.poll()
        times_s, counts = np.array(rows, dtype=float).T
        return times_s, counts


def measure_refresh(display: Display, swaps: Swaps, clock: Clock) -> Refresh:
    swapper = _Swapper(display, swaps, clock)
    swapper.swap(np.zeros(_WARM_UP_FRAMES))
    times_s, counts = swapper.swap(np.zeros(_FRAMES))
    period_s = fit_period_s(times_s, counts)
    periods = np.diff(times_s) / period_s
    single = periods[np.abs(periods - 1) <= 0.2]
    kind = _kind_of_beat(swapper, period_s) if _absorbs_a_delay(swapper, period_s) else "free"
    if kind == "adaptive":
        # Each late frame moved the beat.
        period_s *= float(np.median(periods))
    jitter_ms = 1000 * period_s * float(single.std()) if len(single) else 0.0
    return Refresh(1 / period_s, kind, float(np.mean(periods > 1.5)), jitter_ms)


def fit_period_s(times_s: Floats, counts: Floats) -> float:
    """The beat that most swaps lie on. Missed refreshes and slow stamps do not move it."""
    intervals_s, steps = np.diff(times_s), np.diff(counts)
    if (counted := steps > 0).mean() > 0.5:
        return float(np.median(intervals_s[counted] / steps[counted]))
    rough_s = max(1e-6, float(np.quantile(intervals_s, 0.35)))
    candidates_s = rough_s * np.linspace(0.88, 1.15, 1081)
    waves = np.exp(2j * np.pi * (times_s - times_s[0]) / candidates_s[:, None]).mean(axis=1)
    best = int(np.abs(waves).argmax())
    beats = (times_s - times_s[0]) / candidates_s[best] - np.angle(waves[best]) / (2 * np.pi)
    near = _off_beat(beats) <= _ON_THE_BEAT
    if near.mean() < 0.4:
        return max(1e-6, float(np.median(intervals_s)))
    return float(np.polyfit(np.round(beats[near]), times_s[near], 1)[0])


def _absorbs_a_delay(swapper: _Swapper, period_s: float) -> bool:
    """Slow drawing can mimic a refresh rate. Only a swap that waits absorbs a delay before it."""
    delays = np.resize([0, 0.3, 0, 0.45], _DELAYED_FRAMES + 1)
    periods = np.diff(swapper.swap(period_s * delays)[0])[0::2] / period_s
    # On a slow computer the delay costs a whole refresh, which is on the beat too.
    if_absorbed = _off_beat(periods) if period_s > _SHORT_S else np.abs(periods - 1)
    if_added = np.abs(periods - 1 - delays[1::2])
    return bool(period_s > _SHORTEST_S and np.median(if_absorbed) < min(0.2, np.median(if_added)))


def _kind_of_beat(swapper: _Swapper, period_s: float) -> Literal["fixed", "adaptive", "queued"]:
    """An overdue frame should wait for the next beat. If it does not, does the beat follow it?"""
    moved = []
    before = _last_beat(swapper.swap(np.zeros(4))[0] / period_s)
    for overdue in 6 * _OVERDUE:
        beats = swapper.swap(np.array([overdue * period_s, 0, 0, 0, 0]))[0] / period_s
        after = _last_beat(beats[1:])
        # A busy computer makes stamps late and never early, so it cannot bring this about.
        if beats[0] - before < _TOO_SOON:
            from_old, from_new = _off_beat(np.array([after - before, after - beats[0]]))
            moved.append(from_new < from_old)
        before = after
    if len(moved) < 4:
        return "fixed"
    return "adaptive" if np.mean(moved) > 0.5 else "queued"


def _last_beat(beats: Floats) -> float:
    """That of the last of these stamps, going by the promptest."""
    return float(np.min(beats + np.arange(len(beats))[::-1]))


def _off_beat(beats: Floats) -> Floats:
    return np.asarray(np.abs(beats - np.round(beats)), dtype=float)
