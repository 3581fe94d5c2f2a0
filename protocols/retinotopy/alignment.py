"""Whether a scan's stimulus kept step with the scanner's volumes, as far as its triggers tell."""

from dataclasses import dataclass

import numpy as np

from ...engine.frame import Event, Result
from .scan_clock import NEAR
from .trigger_verdict import judge_triggers

# Of a frame. The rest is left for the triggers' own jitter.
_SURE = 0.8


@dataclass(frozen=True)
class Heard:
    """A scan's triggers, and what is needed to judge them."""

    triggers: list[Event]
    # The times of those that came after its end.
    after_s: list[float]
    zero_s: float
    # Those that should have sent a trigger so far.
    volumes: int
    tr_s: float
    frame_s: float
    follows: bool

    @property
    def own_times(self) -> bool:
        """Whether the journal says how exact each time is, as older ones do not."""
        return all("within_s" in trigger for trigger in self.triggers)

    def within_s(self, trigger: Event) -> float:
        return float(trigger.get("within_s", self.frame_s / 2))

    def at_s(self, trigger: Event) -> float:
        return float(trigger["t_s"] - self.within_s(trigger))


def figures_of(heard: Heard) -> Result:
    found = judge_triggers(heard.triggers, heard.volumes, heard.tr_s)
    if not heard.own_times:
        return found
    found |= {"after_end": _gone_on(heard), "per_volume": 1, "false_start_s": None}
    gap_s = found["measured_tr_s"] or heard.tr_s
    if (ratio := heard.tr_s / gap_s) > 2.5 and abs(ratio - round(ratio)) < 0.02 * ratio:
        return found | {"per_volume": round(ratio), "measured_tr_s": gap_s * round(ratio)}
    if (
        abs(np.median(np.diff([t["t_s"] for t in heard.triggers]).tolist() or [0]) / heard.tr_s - 1)
        < NEAR
    ):
        found |= _false_start(heard)
    return found


def _gone_on(heard: Heard) -> int:
    """Triggers beyond the last volume. A sequence that starts after a pause is not this scan's."""
    count = sum((trigger["volume"] or 0) >= heard.volumes > 0 for trigger in heard.triggers)
    last_s = heard.zero_s + heard.volumes * heard.tr_s
    for t_s in heard.after_s:
        if t_s - last_s > 2.5 * heard.tr_s:
            break
        count, last_s = count + 1, t_s
    return count


def _false_start(heard: Heard) -> Result:
    """The first trigger was a stray if the next ones keep a beat that it is not on."""
    beats = (np.array([heard.at_s(t) for t in heard.triggers]) - heard.zero_s) / heard.tr_s
    for first in range(min(4, len(beats) - 1)):
        since = beats[first:][:9] - beats[first]
        shared = (np.abs(since - since.round()) < NEAR) & (since > 0.5)
        if shared.sum() > (len(since) - 1) / 2:
            if abs(beats[first] - round(beats[first])) <= NEAR:
                break
            return {
                "false_start_s": float(beats[first] * heard.tr_s),
                "measured_tr_s": float(heard.tr_s * since[shared][-1] / since[shared][-1].round()),
                "missed_volumes": [],
                "extra": first,
            }
    return {}


def apart_s(heard: Heard) -> float:
    """The furthest that the stimulus was from a volume's start."""
    counted = [trigger for trigger in heard.triggers if trigger["volume"] is not None]
    if len(counted) < 2:
        return 0
    volumes = np.array([trigger["volume"] for trigger in counted])
    at_s = np.array([heard.at_s(trigger) for trigger in heard.triggers])
    within_s = np.array([heard.within_s(trigger) for trigger in heard.triggers])
    own_s = np.array([heard.at_s(trigger) for trigger in counted])
    # A stray just before a volume was counted in its place, so take the nearest to the beat.
    beat_s = np.polyval(np.polyfit(volumes, own_s, 1), volumes)
    right = np.clip(np.searchsorted(at_s, beat_s), 1, len(at_s) - 1)
    nearest = right - (beat_s - at_s[right - 1] < at_s[right] - beat_s)
    at_s, within_s = at_s[nearest], within_s[nearest]
    line = np.polyfit(volumes, at_s, 1, w=1 / np.maximum(within_s, heard.frame_s / 2))
    origins_s = np.full(len(counted), heard.zero_s)
    if heard.follows:
        usual_s = own_s - volumes * heard.tr_s
        origins_s = np.array([t.get("origin_s", s) for t, s in zip(counted, usual_s, strict=True)])
    # As each trigger found the schedule, and as it left it.
    due_s = np.array([np.r_[origins_s[0], origins_s[:-1]], origins_s]) + volumes * heard.tr_s
    by_line_s = np.abs(np.polyval(line, volumes) - due_s).max()
    return float(max(by_line_s, (np.abs(at_s - due_s) - within_s).max()))


def judge(heard: Heard, found: Result, *, finished: bool) -> list[tuple[str, bool]]:
    """All that was amiss, each with whether it puts the alignment in doubt."""
    tr_s, missed = heard.tr_s, found["missed_volumes"]
    if found.get("per_volume", 1) > 1:
        words = (
            f"{found['per_volume']} triggers came in each TR, perhaps one for each slice, so the "
            "volumes could not be told apart. Set the scanner to send one for each volume, or "
            "correct scanner.tr_s."
        )
        return [(words, True)]
    if late_s := found.get("false_start_s"):
        words = (
            f"the first trigger was a stray. The scanner's own began {late_s:.2f} s later, so "
            f"the stimulus began {late_s:.2f} s ahead of the volumes."
        )
        return [(words, True)]
    if found["count"] == 1 < heard.volumes:
        return [("only the first trigger came, so the TR could not be checked.", True)]
    doubts = []
    measured_s = found["measured_tr_s"] or tr_s
    wrong_tr = abs(measured_s - tr_s) > 0.05 * tr_s
    if missed:
        listed = ", ".join(str(volume + 1) for volume in missed[:10]) + ", ..." * (len(missed) > 10)
        words = f"{len(missed)} triggers were missed (volume {listed})."
        last = 0
        while finished and heard.volumes - 1 - last in missed:
            last += 1
        if last:
            words += (
                f" It may have been the first {'trigger' if last == 1 else f'{last} triggers'} "
                f"instead, and then the whole scan is {'one TR' if last == 1 else f'{last} TRs'} "
                f"({last * tr_s:g} s) late."
            )
        doubts.append((words, bool(last)))
    if found["extra"]:
        words = f"{found['extra']} triggers came between volumes, and were not counted."
        doubts.append((words, found["extra"] > 1.5 * heard.volumes + 2))
    if finished and (more := found.get("after_end")) and not wrong_tr:
        words = (
            f"{more} triggers came after the end. If the scanner discards its first volumes, set "
            f"scanner.dummy_volumes: this scan then began up to {more * tr_s:g} s early."
        )
        doubts.append((words, True))
    exact = all(heard.within_s(trigger) == 0 for trigger in heard.triggers)
    off_s, drift_s = apart_s(heard), abs(measured_s - tr_s) * heard.volumes
    off = off_s > heard.frame_s * (_SURE if exact else 1.001)
    if wrong_tr or drift_s > 3 * heard.frame_s:
        words = f"the TR was {measured_s:.4f} s, not scanner.tr_s = {tr_s:g}. "
        steps = np.diff([t["volume"] for t in heard.triggers if t["volume"] is not None])
        if heard.follows and len(steps) and abs(np.median(steps) - 1) < 0.5:
            words += "The stimulus followed the scanner"
            words += f", but was up to {off_s:.2f} s from it." if off else "."
        else:
            words += f"By the end, stimulus and scanner were {drift_s:.2f} s apart."
        doubts.append((words, off or wrong_tr))
    elif off:
        doubts.append((f"stimulus and triggers were up to {1000 * off_s:.0f} ms apart.", True))
    return doubts
