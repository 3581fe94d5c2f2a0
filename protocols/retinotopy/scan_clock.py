"""Numbers the scanner's triggers as they come, and keeps the time within a scan.

A trigger is known to have come between two times, `earliest_s` and `latest_s`. They are the same if
its key has a timestamp, and a frame apart if not. A trigger is "on the beat" if it comes a whole
number of TRs after the last one that began a volume.
"""

import math

# In TRs: how far from a whole number a gap may be for a trigger to be on the beat.
BEAT_TOLERANCE_TRS = 0.1
# In TRs: after a longer silence, a trigger belongs to another sequence of the scanner.
MAX_SILENCE_TRS = 2.5
# In TRs: a trigger that comes sooner than this after a volume's own is a bounce.
_MIN_GAP_TRS = 0.4


class ScanClock:
    """The clock of one scan, made at the trigger of its first volume.

    If it `follows` the triggers, the schedule is resynchronised at each volume. Otherwise the
    schedule runs by the computer's clock from the first trigger.
    """

    def __init__(self, earliest_s: float, latest_s: float, tr_s: float, *, follows: bool) -> None:
        self._tr_s = tr_s
        self._follows = follows
        # The time of the first trigger.
        self.zero_s = (earliest_s + latest_s) / 2
        # The schedule's time 0, which moves if the clock follows the triggers.
        self.origin_s = self.zero_s
        self._scan_time_s = 0.0

        # All triggers: how many came, the last, and the gap before it.
        self.trigger_count = 1
        self.last_trigger_s = self.zero_s
        self._last_gap_s = math.nan

        # The current volume, and the times between which its trigger came.
        self._volume = 0
        self._volume_earliest_s = earliest_s
        self._volume_latest_s = latest_s

        # Candidates are the triggers that were not too soon to begin a volume: the last, the gap
        # before it if it was off the beat, and how many were rejected since the current volume.
        self._last_candidate_s = self.zero_s
        self._off_beat_gap_s = math.nan
        self._rejected_candidates = 0

    def trigger(self, earliest_s: float, latest_s: float, *, strict: bool = False) -> int | None:
        """Take a trigger, and return the volume that it begins, or None if it begins none.

        A gap of several TRs means that triggers were missed, and their volumes are counted. A
        trigger off the beat is a stray, unless it repeats the gap before it: then the scanner has
        another TR. If `strict`, only triggers on the beat count.
        """
        self.trigger_count += 1
        t_s = (earliest_s + latest_s) / 2
        gap_s = t_s - self.last_trigger_s
        previous_gap_s = self._last_gap_s
        self.last_trigger_s = t_s
        self._last_gap_s = gap_s

        # Bounds on the time since the current volume began.
        min_elapsed_trs = (earliest_s - self._volume_latest_s) / self._tr_s
        max_elapsed_trs = (latest_s - self._volume_earliest_s) / self._tr_s
        if max_elapsed_trs < _MIN_GAP_TRS:
            return None
        # With a trigger for each slice, only the one nearest to the TR begins a volume.
        one_per_slice = gap_s + previous_gap_s < 2 * _MIN_GAP_TRS * self._tr_s
        if one_per_slice and max_elapsed_trs < 1 - gap_s / self._tr_s / 2:
            return None

        whole_trs = max(1, round((min_elapsed_trs + max_elapsed_trs) / 2))
        on_the_beat = (
            min_elapsed_trs - BEAT_TOLERANCE_TRS < whole_trs < max_elapsed_trs + BEAT_TOLERANCE_TRS
        )
        candidate_gap_s = t_s - self._last_candidate_s
        tolerance_s = BEAT_TOLERANCE_TRS * candidate_gap_s + 2 * (latest_s - earliest_s)
        repeats_the_gap = abs(candidate_gap_s - self._off_beat_gap_s) < tolerance_s
        self._last_candidate_s = t_s
        self._off_beat_gap_s = math.nan if on_the_beat else candidate_gap_s

        if on_the_beat:
            self._volume += whole_trs
        elif repeats_the_gap and not strict:
            # The scanner has another TR, so the rejected candidates were volumes after all.
            self._volume += 1 + self._rejected_candidates
        else:
            self._rejected_candidates += 1
            return None
        self._volume_earliest_s = earliest_s
        self._volume_latest_s = latest_s
        self._rejected_candidates = 0

        if self._follows:
            # Move only as far as the times demand, or their coarseness would shake the stimulus.
            scheduled_s = self._volume * self._tr_s
            earliest_origin_s = earliest_s - scheduled_s
            latest_origin_s = latest_s - scheduled_s
            self.origin_s = min(latest_origin_s, max(earliest_origin_s, self.origin_s))
        return self._volume

    def scan_time_s(self, t_s: float) -> float:
        """Return the schedule's time at `t_s` on the run's clock. It never runs backward."""
        self._scan_time_s = max(self._scan_time_s, t_s - self.origin_s)
        return self._scan_time_s


class DummyVolumes:
    """Counts the discarded volumes before a scan by their beat, so that a stray shifts nothing."""

    def __init__(self, volumes: int, tr_s: float) -> None:
        self._volumes = volumes
        self._tr_s = tr_s
        # One clock for each trigger that may have been the scanner's first, oldest first.
        self._clocks: list[ScanClock] = []

    def are_over(self, earliest_s: float, latest_s: float) -> bool:
        """Take a trigger, and return whether it begins the first volume that is kept."""
        self._clocks = [
            clock
            for clock in self._clocks
            if latest_s - clock.last_trigger_s < MAX_SILENCE_TRS * self._tr_s
        ]
        volumes = [clock.trigger(earliest_s, latest_s, strict=True) or 0 for clock in self._clocks]
        if not any(volumes):
            # It is on no clock's beat, so it may itself be the first.
            self._clocks.append(ScanClock(earliest_s, latest_s, self._tr_s, follows=False))
        if max(volumes, default=0) >= self._volumes:
            return True

        # At another rate than the TR's there is no beat to go by, so the wait must end somewhere.
        oldest = self._clocks[0]
        too_many = oldest.trigger_count > 2 * self._volumes + 2
        too_long = latest_s - oldest.zero_s > (self._volumes + 3) * self._tr_s
        return too_many and too_long
