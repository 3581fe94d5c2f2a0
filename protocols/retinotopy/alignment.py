"""Whether a scan's stimulus kept step with the scanner's volumes, as far as its triggers tell.

`measure_triggers` measures them, and `alignment_doubts` puts what was amiss into words.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .records import TriggerFigures, TriggerRecord
from .scan_clock import BEAT_TOLERANCE_TRS, MAX_SILENCE_TRS
from .trigger_counts import TR_TOLERANCE, count_triggers

# How far the stimulus may be from the volumes, in frames. With exact trigger times, the rest of the
# frame is left for the triggers' own jitter.
_MAX_OFFSET_FRAMES_EXACT = 0.8
_MAX_OFFSET_FRAMES_COARSE = 1.001
# The measured TR is reported if its error adds up to more than this over the scan.
_MAX_DRIFT_FRAMES = 3
# Triggers are taken to be one for each slice if more than this many come in a TR, and their number
# is this close to a whole one, as a proportion.
_MIN_SLICES = 2.5
_SLICE_COUNT_TOLERANCE = 0.02
# The scanner's true first trigger is looked for among the first few, by the beat of the next ones.
_FIRST_TRIGGER_CANDIDATES = 4
_TRIGGERS_FOR_A_BEAT = 9
_MAX_VOLUMES_LISTED = 10


@dataclass(frozen=True)
class ScanTriggers:
    """The triggers that were received in a scan, and what is needed to judge them."""

    triggers: list[TriggerRecord]
    # The times of the triggers that came after the scan's end.
    after_end_s: list[float]
    # The time of the trigger that started the scan.
    zero_s: float
    # How many volumes should have sent a trigger so far.
    volumes: int
    # The protocol's TR.
    tr_s: float
    frame_s: float
    # Whether the schedule was resynchronised at each volume, and did not run by the clock alone.
    follows_triggers: bool

    @property
    def has_uncertainties(self) -> bool:
        """Whether the journal says how exact each trigger's time is, as older ones do not."""
        return all("within_s" in trigger for trigger in self.triggers)

    def uncertainty_s(self, trigger: TriggerRecord) -> float:
        """Return how far a trigger's true time may be from `time_s`, either way."""
        return float(trigger.get("within_s", self.frame_s / 2))

    def time_s(self, trigger: TriggerRecord) -> float:
        """Return the middle of the interval in which a trigger came."""
        return float(trigger["t_s"] - self.uncertainty_s(trigger))


class Doubt(NamedTuple):
    """Something that was amiss in a scan. The text is worded to follow "Scan 1 (bar): "."""

    text: str
    affects_alignment: bool


class _FalseStart(NamedTuple):
    """Stray triggers started a scan, `lead_s` before the scanner's own began."""

    lead_s: float
    strays: int
    measured_tr_s: float


def measure_triggers(heard: ScanTriggers) -> TriggerFigures:
    """Return the trigger counts and the measured TR, allowing for slices and for a false start."""
    figures = count_triggers(heard.triggers, heard.volumes, heard.tr_s)
    if not heard.has_uncertainties:
        return figures
    figures["after_end"] = _count_after_end(heard)
    figures["per_volume"] = 1
    figures["false_start_s"] = None

    gap_s = figures["measured_tr_s"] or heard.tr_s
    per_tr = heard.tr_s / gap_s
    if per_tr > _MIN_SLICES and abs(per_tr - round(per_tr)) < _SLICE_COUNT_TOLERANCE * per_tr:
        figures["per_volume"] = round(per_tr)
        figures["measured_tr_s"] = gap_s * round(per_tr)
    elif _median_gap_is_the_tr(heard) and (false_start := _find_false_start(heard)):
        figures["false_start_s"] = false_start.lead_s
        figures["measured_tr_s"] = false_start.measured_tr_s
        figures["missed_volumes"] = []
        figures["extra"] = false_start.strays
    return figures


def _count_after_end(heard: ScanTriggers) -> int:
    """Count the triggers beyond the last volume, up to the first long silence."""
    count = 0
    if heard.volumes > 0:
        count = sum((trigger["volume"] or 0) >= heard.volumes for trigger in heard.triggers)
    previous_s = heard.zero_s + heard.volumes * heard.tr_s
    for t_s in heard.after_end_s:
        # A sequence that starts after a pause is not this scan's.
        if t_s - previous_s > MAX_SILENCE_TRS * heard.tr_s:
            break
        count += 1
        previous_s = t_s
    return count


def _median_gap_is_the_tr(heard: ScanTriggers) -> bool:
    if len(heard.triggers) < 2:
        return False
    median_gap_s = np.median(np.diff([trigger["t_s"] for trigger in heard.triggers]))
    return bool(abs(median_gap_s / heard.tr_s - 1) < BEAT_TOLERANCE_TRS)


def _find_false_start(heard: ScanTriggers) -> _FalseStart | None:
    """Return the false start, if the later triggers keep a beat that the first one is not on."""
    times_s = np.array([heard.time_s(trigger) for trigger in heard.triggers])
    times_trs = (times_s - heard.zero_s) / heard.tr_s
    for first in range(min(_FIRST_TRIGGER_CANDIDATES, len(times_trs) - 1)):
        # The scanner's own first trigger is the first one whose beat most of the next ones keep.
        first_trs = times_trs[first]
        since_trs = times_trs[first : first + _TRIGGERS_FOR_A_BEAT] - first_trs
        near_whole_trs = np.abs(since_trs - since_trs.round()) < BEAT_TOLERANCE_TRS
        in_a_later_volume = since_trs > 0.5
        on_the_beat = near_whole_trs & in_a_later_volume
        if on_the_beat.sum() <= (len(since_trs) - 1) / 2:
            continue
        if abs(first_trs - round(first_trs)) <= BEAT_TOLERANCE_TRS:
            # The trigger that started the scan is on that beat too.
            return None
        span_trs = since_trs[on_the_beat][-1]
        return _FalseStart(
            lead_s=float(first_trs * heard.tr_s),
            strays=first,
            measured_tr_s=float(heard.tr_s * span_trs / span_trs.round()),
        )
    return None


def _largest_offset_s(heard: ScanTriggers) -> float:
    """Return the furthest that any volume's start was from its place in the stimulus's schedule.

    A volume's start is taken both from a line fitted to all triggers and from its own trigger,
    less that trigger's uncertainty. The larger offset counts.
    """
    counted = [trigger for trigger in heard.triggers if trigger["volume"] is not None]
    if len(counted) < 2:
        return 0
    volumes = np.array([trigger["volume"] for trigger in counted])
    counted_s = np.array([heard.time_s(trigger) for trigger in counted])
    all_s = np.array([heard.time_s(trigger) for trigger in heard.triggers])
    all_uncertainties_s = np.array([heard.uncertainty_s(trigger) for trigger in heard.triggers])

    # A stray just before a volume was counted in its place, so take the nearest to the beat.
    beat_s = np.polyval(np.polyfit(volumes, counted_s, 1), volumes)
    after = np.clip(np.searchsorted(all_s, beat_s), 1, len(all_s) - 1)
    before = after - 1
    nearest = np.where(beat_s - all_s[before] < all_s[after] - beat_s, before, after)
    starts_s = all_s[nearest]
    uncertainties_s = all_uncertainties_s[nearest]
    line = np.polyfit(volumes, starts_s, 1, w=1 / np.maximum(uncertainties_s, heard.frame_s / 2))

    # The schedule's time 0 as each trigger left it, and as that trigger found it.
    origins_s = np.full(len(counted), heard.zero_s)
    if heard.follows_triggers:
        # Older journals lack the origin, so it is taken to have followed the trigger exactly.
        assumed_s = counted_s - volumes * heard.tr_s
        origins_s = np.array(
            [
                trigger.get("origin_s", origin_s)
                for trigger, origin_s in zip(counted, assumed_s, strict=True)
            ]
        )
    previous_origins_s = np.concatenate([origins_s[:1], origins_s[:-1]])
    # Shape (2, counted volumes).
    scheduled_s = np.array([previous_origins_s, origins_s]) + volumes * heard.tr_s

    by_line_s = np.abs(np.polyval(line, volumes) - scheduled_s).max()
    by_trigger_s = (np.abs(starts_s - scheduled_s) - uncertainties_s).max()
    return float(max(by_line_s, by_trigger_s))


def alignment_doubts(
    heard: ScanTriggers, figures: TriggerFigures, *, finished: bool
) -> list[Doubt]:
    """Return all that was amiss with the triggers of a scan, which may still be running."""
    if doubt := _overriding_doubt(heard, figures):
        return [doubt]
    measured_tr_s = figures["measured_tr_s"] or heard.tr_s
    wrong_tr = abs(measured_tr_s - heard.tr_s) > TR_TOLERANCE * heard.tr_s

    doubts = []
    if figures["missed_volumes"]:
        doubts.append(_missed_triggers_doubt(heard, figures["missed_volumes"], finished=finished))
    if extra := figures["extra"]:
        text = f"{extra} triggers came between volumes, and were not counted."
        # Even a bounce after every trigger is harmless. Only far more than that is not.
        most_harmless = 1.5 * heard.volumes + 2
        doubts.append(Doubt(text, affects_alignment=extra > most_harmless))
    after_end = figures.get("after_end")
    if finished and after_end and not wrong_tr:
        text = (
            f"{after_end} triggers came after the end. If the scanner discards its first volumes, "
            f"set scanner.dummy_volumes: this scan then began up to {after_end * heard.tr_s:g} s "
            "early."
        )
        doubts.append(Doubt(text, affects_alignment=True))
    if doubt := _timing_doubt(heard, measured_tr_s, wrong_tr=wrong_tr):
        doubts.append(doubt)
    return doubts


def _overriding_doubt(heard: ScanTriggers, figures: TriggerFigures) -> Doubt | None:
    """Return the doubt that makes all further checks meaningless, if there is one."""
    if figures.get("per_volume", 1) > 1:
        text = (
            f"{figures['per_volume']} triggers came in each TR, perhaps one for each slice, so the "
            "volumes could not be told apart. Set the scanner to send one for each volume, or "
            "correct scanner.tr_s."
        )
    elif lead_s := figures.get("false_start_s"):
        text = (
            f"the first trigger was a stray. The scanner's own began {lead_s:.2f} s later, so "
            f"the stimulus began {lead_s:.2f} s ahead of the volumes."
        )
    elif figures["count"] == 1 and heard.volumes > 1:
        text = "only the first trigger came, so the TR could not be checked."
    else:
        return None
    return Doubt(text, affects_alignment=True)


def _missed_triggers_doubt(heard: ScanTriggers, missed: list[int], *, finished: bool) -> Doubt:
    """Return the doubt about volumes that had no trigger.

    These affect the alignment only at the end of a finished scan, because losing the first triggers
    looks the same as losing the last.
    """
    listed = ", ".join(str(volume + 1) for volume in missed[:_MAX_VOLUMES_LISTED])
    if len(missed) > _MAX_VOLUMES_LISTED:
        listed += ", ..."
    text = f"{len(missed)} triggers were missed (volume {listed})."

    missed_at_end = 0
    if finished:
        while heard.volumes - 1 - missed_at_end in missed:
            missed_at_end += 1
    if missed_at_end:
        triggers = "trigger" if missed_at_end == 1 else f"{missed_at_end} triggers"
        trs = "one TR" if missed_at_end == 1 else f"{missed_at_end} TRs"
        text += (
            f" It may have been the first {triggers} instead, and then the whole scan is {trs} "
            f"({missed_at_end * heard.tr_s:g} s) late."
        )
    return Doubt(text, affects_alignment=missed_at_end > 0)


def _timing_doubt(heard: ScanTriggers, measured_tr_s: float, *, wrong_tr: bool) -> Doubt | None:
    """Return the doubt about a TR that differs, or about a stimulus that was out of step."""
    exact_times = all(heard.uncertainty_s(trigger) == 0 for trigger in heard.triggers)
    max_offset_frames = _MAX_OFFSET_FRAMES_EXACT if exact_times else _MAX_OFFSET_FRAMES_COARSE
    offset_s = _largest_offset_s(heard)
    out_of_step = offset_s > heard.frame_s * max_offset_frames
    drift_s = abs(measured_tr_s - heard.tr_s) * heard.volumes

    if wrong_tr or drift_s > _MAX_DRIFT_FRAMES * heard.frame_s:
        text = f"the TR was {measured_tr_s:.4f} s, not scanner.tr_s = {heard.tr_s:g}. "
        if not (heard.follows_triggers and _volumes_were_consecutive(heard)):
            text += f"By the end, stimulus and scanner were {drift_s:.2f} s apart."
        elif out_of_step:
            text += f"The stimulus followed the scanner, but was up to {offset_s:.2f} s from it."
        else:
            text += "The stimulus followed the scanner."
        return Doubt(text, affects_alignment=out_of_step or wrong_tr)
    if out_of_step:
        text = f"stimulus and triggers were up to {1000 * offset_s:.0f} ms apart."
        return Doubt(text, affects_alignment=True)
    return None


def _volumes_were_consecutive(heard: ScanTriggers) -> bool:
    """Return whether a counted trigger typically advanced the scan by one volume."""
    volumes = [trigger["volume"] for trigger in heard.triggers if trigger["volume"] is not None]
    return len(volumes) > 1 and bool(abs(np.median(np.diff(volumes)) - 1) < 0.5)
