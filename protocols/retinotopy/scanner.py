"""The time of a scan from its triggers, what they say of the scanner, and a simulated scanner."""

import math
from collections.abc import Collection

import numpy as np

from ...engine.frame import Event, Result
from ...engine.inputs import Inputs
from .settings import ScannerTable, key_names

# In TRs: a trigger sooner than this is a bounce, and a gap this near a whole number holds misses.
_SOONEST, _NEAR = 0.4, 0.1
_WRONG_TR = 0.05
_START_UP_S = 1.0


class ScanClock:
    """Keys are read once a frame, so a trigger is known to lie between two frames' stamps."""

    def __init__(self, after_s: float, by_s: float, tr_s: float, *, follows: bool) -> None:
        self.volume, self.count = 0, 1
        self.zero_s = self._origin_s = (after_s + by_s) / 2
        self._last_s = after_s, by_s
        self._tr_s, self._follows = tr_s, follows
        self._scan_s = 0.0
        # Of triggers off the TR's beat: the latest, the gap before it, and how many are uncounted.
        self._odd_s, self._odd_gap_s, self._uncounted = self.zero_s, math.nan, 0

    def trigger(self, after_s: float, by_s: float) -> int | None:
        """Return its volume, counted from 0, or None for one too many."""
        self.count += 1
        least, most = (
            (after_s - self._last_s[1]) / self._tr_s,
            (by_s - self._last_s[0]) / self._tr_s,
        )
        if most < _SOONEST:
            return None
        whole = max(1, round((least + most) / 2))
        at_s = (after_s + by_s) / 2
        gap_s, gap_before_s, self._odd_s = at_s - self._odd_s, self._odd_gap_s, at_s
        on_the_beat = least - _NEAR < whole < most + _NEAR
        self._odd_gap_s = math.nan if on_the_beat else gap_s
        # One odd trigger is a stray. Two equal gaps are a scanner with a beat of its own.
        if not (on_the_beat or abs(gap_s - gap_before_s) < _NEAR * gap_s + 2 * (by_s - after_s)):
            self._uncounted += 1
            return None
        self.volume += whole if on_the_beat else 1 + self._uncounted
        self._last_s, self._uncounted = (after_s, by_s), 0
        if self._follows:
            # Only as far as the stamps demand, or their coarseness would shake the stimulus.
            elapsed_s = self.volume * self._tr_s
            self._origin_s = min(by_s - elapsed_s, max(after_s - elapsed_s, self._origin_s))
        return self.volume

    def scan_s(self, t_s: float) -> float:
        """It never runs backward."""
        self._scan_s = max(self._scan_s, t_s - self._origin_s)
        return self._scan_s


def judge_triggers(triggers: list[Event], volumes: int, tr_s: float) -> Result:
    """`volumes` is how many there should have been. The measured TR is None with too few."""
    counted = {t["volume"]: t["t_s"] for t in triggers if t["volume"] is not None}
    gaps_s = np.diff([trigger["t_s"] for trigger in triggers])
    found: Result = {
        "count": len(triggers),
        "extra": len(triggers) - len(counted),
        "missed_volumes": [volume for volume in range(volumes) if volume not in counted],
        "measured_tr_s": None,
    }
    if len(counted) > 2:
        found["measured_tr_s"] = float(np.polyfit(list(counted), list(counted.values()), 1)[0])
    # With the wrong TR, the count of volumes is wrong too.
    if len(gaps_s) > 1:
        usual_s = np.median(gaps_s)
        regular = np.abs(gaps_s - usual_s) < 0.1 * usual_s + 0.02
        if regular.mean() > 0.8 and abs(usual_s - tr_s) > _WRONG_TR * tr_s + 0.02:
            found |= {"measured_tr_s": gaps_s[regular].mean(), "missed_volumes": [], "extra": 0}
    return found


class SimulatedScanner:
    """It starts a second after the participant is ready, and sends a trigger for each volume."""

    def __init__(
        self, table: ScannerTable, tr_error: float = 0, missed: Collection[int] = ()
    ) -> None:
        self._key = min(key_names(table.trigger_keys[0]))
        self._tr_s = table.tr_s * (1 + tr_error)
        self._missed = missed
        self._due_s: list[float] = []

    def observe(self, event: Event) -> None:
        if event["event"] == "ready":
            volumes = (n for n in reversed(range(event["volumes"])) if n not in self._missed)
            self._due_s = [event["t_s"] + _START_UP_S + n * self._tr_s for n in volumes]
        elif event["event"] == "scan_end":
            self._due_s = []

    def act(self, now_s: float, keys: Inputs) -> None:
        if self._due_s and self._due_s[-1] <= now_s:
            self._due_s.pop()
            keys.press(self._key)
