"""The time within a scan, from the scanner's triggers."""

import math

# In TRs: a trigger sooner than this is a bounce, and a gap this near a whole number holds misses.
_SOONEST, NEAR = 0.4, 0.1


class ScanClock:
    """A trigger lies between two times, a frame apart if its key has no time of its own."""

    def __init__(self, after_s: float, by_s: float, tr_s: float, *, follows: bool) -> None:
        self.volume, self.count = 0, 1
        self.zero_s = self.origin_s = (after_s + by_s) / 2
        self._last_s = after_s, by_s
        self._tr_s, self._follows = tr_s, follows
        self._scan_s = 0.0
        # Of triggers off the TR's beat: the latest, the gap before it, and how many are uncounted.
        self._odd_s, self._odd_gap_s, self._uncounted = self.zero_s, math.nan, 0
        # Of all triggers: the latest, and the gap before it.
        self.latest_s, self._step_s = self.zero_s, math.nan

    def trigger(self, after_s: float, by_s: float, *, strict: bool = False) -> int | None:
        """Return its volume from 0, or None for one too many. `strict` keeps to the TR."""
        self.count += 1
        least, most = (
            (after_s - self._last_s[1]) / self._tr_s,
            (by_s - self._last_s[0]) / self._tr_s,
        )
        at_s = (after_s + by_s) / 2
        step_s, step_before_s, self.latest_s = at_s - self.latest_s, self._step_s, at_s
        self._step_s = step_s
        # With a trigger for each slice, only the one nearest to the TR begins a volume.
        sliced = step_s + step_before_s < 2 * _SOONEST * self._tr_s
        if most < _SOONEST or (sliced and most < 1 - step_s / self._tr_s / 2):
            return None
        whole = max(1, round((least + most) / 2))
        gap_s, gap_before_s, self._odd_s = at_s - self._odd_s, self._odd_gap_s, at_s
        on_the_beat = least - NEAR < whole < most + NEAR
        self._odd_gap_s = math.nan if on_the_beat else gap_s
        # One odd trigger is a stray. Two equal gaps are a scanner with a beat of its own.
        own_beat = abs(gap_s - gap_before_s) < NEAR * gap_s + 2 * (by_s - after_s)
        if not (on_the_beat or (own_beat and not strict)):
            self._uncounted += 1
            return None
        self.volume += whole if on_the_beat else 1 + self._uncounted
        self._last_s, self._uncounted = (after_s, by_s), 0
        if self._follows:
            # Only as far as the stamps demand, or their coarseness would shake the stimulus.
            elapsed_s = self.volume * self._tr_s
            self.origin_s = min(by_s - elapsed_s, max(after_s - elapsed_s, self.origin_s))
        return self.volume

    def scan_s(self, t_s: float) -> float:
        """It never runs backward."""
        self._scan_s = max(self._scan_s, t_s - self.origin_s)
        return self._scan_s


class Dummies:
    """Counts discarded volumes by their beat, so that a stray trigger shifts nothing."""

    def __init__(self, volumes: int, tr_s: float) -> None:
        self._volumes, self._tr_s = volumes, tr_s
        # One for each trigger that may have been the first.
        self._clocks: list[ScanClock] = []

    def are_over(self, after_s: float, by_s: float) -> bool:
        """Whether this trigger begins the first volume that is kept."""
        self._clocks = [c for c in self._clocks if by_s - c.latest_s < 2.5 * self._tr_s]
        counts = [clock.trigger(after_s, by_s, strict=True) or 0 for clock in self._clocks]
        if not any(counts):
            self._clocks.append(ScanClock(after_s, by_s, self._tr_s, follows=False))
        # At another rate than the TR's there is no beat to go by.
        overdue = self._clocks[0].count > 2 * self._volumes + 2 and (
            by_s - self._clocks[0].zero_s > (self._volumes + 3) * self._tr_s
        )
        return overdue or max(counts, default=0) >= self._volumes
