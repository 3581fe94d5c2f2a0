"""Measures a display's refresh rate, and whether flips are locked to a fixed refresh.

Only the times of flips are used. A "beat" is the regular series of times at which the monitor
refreshes, and a time that is divided by the period is "in periods".
"""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from ..engine.clock import Clock
from ..engine.display.flip_info import FlipInfo
from ..engine.geometry import Floats
from ..engine.loop.devices import Display
from ..engine.stimuli.scene import Scene

_WARM_UP_FRAMES = 10
_MEASURED_FRAMES = 100
# An interval this close to one period counts towards the jitter.
_REGULAR_WITHIN_PERIODS = 0.2
# A longer interval is a dropped frame.
_DROPPED_PERIODS = 1.5

# Fitting the period. The candidates are multiples of a low quantile of the intervals.
_ROUGH_QUANTILE = 0.35
_CANDIDATE_MULTIPLES = np.linspace(0.88, 1.15, 1081)
# A flip this near the beat is on it. With too few such flips, the median interval is taken.
_ON_BEAT_PERIODS = 0.1
_MIN_ON_BEAT_PROPORTION = 0.4
_MIN_FITTED_PERIOD_S = 1e-6

# The test for vsync delays every other frame by a part of a period.
_DELAYS_PERIODS = (0, 0.3, 0, 0.45)
_DELAYED_FRAMES = 40
_MAX_VSYNC_ERROR_PERIODS = 0.2
# No monitor is faster than this.
_SHORTEST_PERIOD_S = 0.0009
# Below this, oversleeping can pass for a whole period.
_SHORT_PERIOD_S = 0.005

# The test for a fixed refresh begins frames this long after the last flip, so that they miss one.
_OVERDUE_PERIODS = 6 * (1.2, 1.4)
# On a fixed beat such a frame flips two periods after the last, and so not before this.
_TOO_SOON_PERIODS = 1.85
# Fewer flips than this that come too soon are put down to chance.
_MIN_EARLY_FLIPS = 4
# So many frames without delay show where the beat is, before and after each overdue frame.
_FLIPS_FOR_BEAT = 4


@dataclass(frozen=True)
class Refresh:
    """The measured behaviour of a display.

    Attributes:
        rate_hz: Refreshes a second, or flips a second if they do not wait.
        kind: "fixed" is what an experiment needs. "free": flips do not wait for the refresh.
            "adaptive": the monitor waits for the frame. "queued": a flip returns while its
            frame still waits to be shown.
        dropped_proportion: The proportion of frames that were dropped.
        jitter_ms: The SD of the regular intervals between flips. Like dropped frames, it is the
            computer's doing and not the display's.
    """

    rate_hz: float
    kind: Literal["fixed", "free", "adaptive", "queued"]
    dropped_proportion: float = 0.0
    jitter_ms: float = 0.0

    @property
    def waits(self) -> bool:
        """Whether flips wait for the refresh (vsync)."""
        return self.kind != "free"


class _Flips(NamedTuple):
    """A series of flips. Both arrays have shape (flips,)."""

    times_s: Floats
    # The driver's count of refreshes, or NaN if it gives none.
    refresh_counts: Floats


class _BlankFrames:
    """Shows blank frames and times their flips."""

    def __init__(self, display: Display, flip_info: FlipInfo, clock: Clock) -> None:
        self._display = display
        self._flip_info = flip_info
        self._clock = clock
        self._last_flip_s = clock.now_s()

    def flip(self, delays_s: Floats) -> _Flips:
        """Show a frame for each delay, which is the wait from the previous flip to its drawing."""
        rows = []
        for delay_s in delays_s:
            if delay_s:
                self._clock.wait_until(self._last_flip_s + delay_s)
            self._last_flip_s = self._display.present(Scene())
            rows.append((self._last_flip_s, self._flip_info.count))
            self._display.poll()
        times_s, refresh_counts = np.array(rows, dtype=float).T
        return _Flips(times_s, refresh_counts)


def measure_refresh(display: Display, flip_info: FlipInfo, clock: Clock) -> Refresh:
    """Show blank frames for a few seconds, and return how the display refreshes."""
    blank = _BlankFrames(display, flip_info, clock)
    blank.flip(np.zeros(_WARM_UP_FRAMES))
    flips = blank.flip(np.zeros(_MEASURED_FRAMES))
    period_s = fit_period_s(flips.times_s, flips.refresh_counts)
    intervals_periods = np.diff(flips.times_s) / period_s

    kind = _classify_beat(blank, period_s) if _has_vsync(blank, period_s) else "free"
    if kind == "adaptive":
        # Each late frame moved the beat, so the median interval is the better estimate.
        period_s *= float(np.median(intervals_periods))

    regular = intervals_periods[np.abs(intervals_periods - 1) <= _REGULAR_WITHIN_PERIODS]
    jitter_ms = 1000 * period_s * float(regular.std()) if len(regular) else 0.0
    dropped_proportion = float(np.mean(intervals_periods > _DROPPED_PERIODS))
    return Refresh(1 / period_s, kind, dropped_proportion, jitter_ms)


def fit_period_s(times_s: Floats, refresh_counts: Floats) -> float:
    """Return the period of the beat that most flips lie on.

    Dropped frames and late timestamps do not move it. Both arrays have shape (flips,), and the
    driver's `refresh_counts` are NaN if it gives none.
    """
    intervals_s = np.diff(times_s)
    refreshes = np.diff(refresh_counts)
    counted = refreshes > 0
    mostly_counted = counted.mean() > 0.5
    if mostly_counted:
        return float(np.median(intervals_s[counted] / refreshes[counted]))

    beats = _beat_numbers(times_s)
    on_beat = _distance_from_beat(beats) <= _ON_BEAT_PERIODS
    if on_beat.mean() < _MIN_ON_BEAT_PROPORTION:
        return max(_MIN_FITTED_PERIOD_S, float(np.median(intervals_s)))
    slope_s, _ = np.polyfit(np.round(beats[on_beat]), times_s[on_beat], 1)
    return float(slope_s)


def _beat_numbers(times_s: Floats) -> Floats:
    """Return each flip's time in periods of the best-fitting beat: a whole number if it is on it.

    The best of the candidate periods is that at which the flips' phases have the longest mean
    vector. That vector's angle is the beat's phase.
    """
    rough_s = max(_MIN_FITTED_PERIOD_S, float(np.quantile(np.diff(times_s), _ROUGH_QUANTILE)))
    candidates_s = rough_s * _CANDIDATE_MULTIPLES
    elapsed_s = times_s - times_s[0]
    mean_vectors = np.exp(2j * np.pi * elapsed_s / candidates_s[:, None]).mean(axis=1)
    best = int(np.abs(mean_vectors).argmax())
    beats: Floats = elapsed_s / candidates_s[best] - np.angle(mean_vectors[best]) / (2 * np.pi)
    return beats


def _has_vsync(blank: _BlankFrames, period_s: float) -> bool:
    """Test whether flips wait for the refresh, by delaying every other frame a little.

    Slow drawing can mimic a refresh rate, but then the delay adds to the frame's length. Only a
    flip that waits absorbs it.
    """
    delays_periods = np.resize(_DELAYS_PERIODS, _DELAYED_FRAMES + 1)
    times_s = blank.flip(period_s * delays_periods).times_s
    # The odd frames are the delayed ones, and the even intervals end at them.
    delayed_intervals_periods = np.diff(times_s)[0::2] / period_s
    if period_s > _SHORT_PERIOD_S:
        # On a slow computer the delay costs a whole refresh, which is on the beat too.
        errors_if_absorbed = _distance_from_beat(delayed_intervals_periods)
    else:
        errors_if_absorbed = np.abs(delayed_intervals_periods - 1)
    errors_if_added = np.abs(delayed_intervals_periods - 1 - delays_periods[1::2])
    limit = min(_MAX_VSYNC_ERROR_PERIODS, np.median(errors_if_added))
    return bool(period_s > _SHORTEST_PERIOD_S and np.median(errors_if_absorbed) < limit)


def _classify_beat(blank: _BlankFrames, period_s: float) -> Literal["fixed", "adaptive", "queued"]:
    """Test what a display with vsync does with frames that have just missed a refresh.

    On a fixed beat such a frame waits for the next refresh. If its flip comes sooner, the later
    flips either follow it (adaptive sync) or keep the old beat (the driver queues frames).
    """
    # For each flip that came too soon, whether the later ones followed it.
    followed = []
    beat_before = _last_beat(blank.flip(np.zeros(_FLIPS_FOR_BEAT)).times_s / period_s)
    for delay_periods in _OVERDUE_PERIODS:
        delays_s = np.append(delay_periods * period_s, np.zeros(_FLIPS_FOR_BEAT))
        flips_periods = blank.flip(delays_s).times_s / period_s
        overdue_flip = flips_periods[0]
        beat_after = _last_beat(flips_periods[1:])
        # A busy computer makes timestamps late and never early, so it cannot bring this about.
        if overdue_flip - beat_before < _TOO_SOON_PERIODS:
            shifts = np.array([beat_after - beat_before, beat_after - overdue_flip])
            off_old_beat, off_new_beat = _distance_from_beat(shifts)
            followed.append(off_new_beat < off_old_beat)
        beat_before = beat_after
    if len(followed) < _MIN_EARLY_FLIPS:
        return "fixed"
    return "adaptive" if np.mean(followed) > 0.5 else "queued"


def _last_beat(flips_periods: Floats) -> float:
    """Estimate when the last of consecutive flips was shown, in periods.

    A timestamp can only be late, so each is projected to the last flip and the earliest is taken.
    """
    periods_to_last = np.arange(len(flips_periods))[::-1]
    return float(np.min(flips_periods + periods_to_last))


def _distance_from_beat(periods: Floats) -> Floats:
    """Return each value's distance from the nearest whole number, from 0 to 0.5."""
    return np.asarray(np.abs(periods - np.round(periods)), dtype=float)
