"""Each scan of a run, from the journal: its triggers, its timing and the fixation task."""

from dataclasses import dataclass
from itertools import pairwise
from statistics import median

from ...analysis.bids import BidsPart
from ...engine.frame import Event, Result
from .scanner import judge_triggers
from .schedule import Schedule
from .settings import RetinotopySettings, ScanTable
from .task import turn_s

_OF_A_SCAN = ("trigger", "block", "trial", "false_alarm", "scan_end")
_POOR_HITS = 0.7
_DESCRIPTIONS = {
    "trial_type": "A block's condition; fixation_turn; or false_alarm, for any other press",
    "response_time": "From a turn of the fixation cross to the press, in s; n/a for a miss",
}


@dataclass(frozen=True)
class Take:
    """One attempt at a scan."""

    scan: ScanTable
    start: Event
    events: list[Event]

    def of(self, kind: str) -> list[Event]:
        return [event for event in self.events if event["event"] == kind]

    @property
    def finished(self) -> bool:
        return any(end["finished"] for end in self.of("scan_end"))

    @property
    def length_s(self) -> float:
        return float(self.events[-1]["t_s"] - self.start["zero_s"])

    @property
    def name(self) -> str:
        return f"{self.start['number']:02}_{self.scan.name}"


def takes_of(settings: RetinotopySettings, events: list[Event]) -> list[Take]:
    takes: list[Take] = []
    for event in events:
        if event["event"] == "scan_start":
            takes.append(Take(settings.scans[event["entry"]], event, [event]))
        elif takes and event["event"] in _OF_A_SCAN:
            takes[-1].events.append(event)
    return takes


def summary_of(settings: RetinotopySettings, take: Take) -> Result:
    schedule, tr_s = Schedule(take.scan), settings.scanner.tr_s
    volumes = schedule.volumes(tr_s)
    # The trigger of a volume that would begin on the last frames may come after them.
    due = min(volumes, int(take.length_s / tr_s + 0.9))
    times_s = [trial["response_s"] for trial in take.of("trial") if trial["hit"]]
    return {
        "number": take.start["number"],
        "type": take.scan.name,
        "finished": take.finished,
        "timing": take.scan.timing,
        "zero_s": take.start["zero_s"],
        "planned_s": schedule.length_s,
        "length_s": take.length_s + settings.rig.display.delay_ms / 1000,
        "volumes": volumes,
        "triggers": judge_triggers(take.of("trigger"), due, tr_s),
        "task": {
            "turns": len(take.of("trial")),
            "hits": len(times_s),
            "false_alarms": len(take.of("false_alarm")),
            "median_response_s": median(times_s) if times_s else None,
        },
    }


def analyse(settings: RetinotopySettings, events: list[Event]) -> Result:
    takes = takes_of(settings, events)
    scans = [summary_of(settings, take) for take in takes]
    warnings = [
        words
        for take, scan in zip(takes, scans, strict=True)
        for words in warnings_of(settings, take, scan)
    ]
    return {"tr_s": settings.scanner.tr_s, "scans": scans, "warnings": warnings}


def followed(scan: Result, tr_s: float) -> bool:
    """Whether the stimulus kept step with the scanner, as it cannot if the TR is a multiple."""
    measured_s = scan["triggers"]["measured_tr_s"] or tr_s
    apart_s = abs(scan["length_s"] - scan["planned_s"] * measured_s / tr_s)
    return bool(scan["timing"] == "triggers" and apart_s < max(measured_s, tr_s))


def warnings_of(settings: RetinotopySettings, take: Take, scan: Result) -> list[str]:
    return [f"Scan {scan['number']} ({scan['type']}): {w}" for w in _doubts(settings, take, scan)]


def _doubts(settings: RetinotopySettings, take: Take, scan: Result) -> list[str]:
    if not take.finished:
        return [f"a try ended after {take.length_s:.0f} s, and is left out of the exports."]
    triggers, task, tr_s = scan["triggers"], scan["task"], settings.scanner.tr_s
    doubts = []
    if early := take.start["early_triggers"]:
        doubts.append(
            f"{early} triggers came before it was ready, so it did not begin at the first volume. "
            "Its events and apertures count from its own start."
        )
    if triggers["count"] == 1 < scan["volumes"]:
        doubts.append("only the first trigger came, so the TR could not be checked.")
    elif missed := triggers["missed_volumes"]:
        listed = ", ".join(str(volume + 1) for volume in missed[:10]) + ", ..." * (len(missed) > 10)
        doubts.append(f"{len(missed)} triggers were missed (volume {listed}).")
    if triggers["extra"]:
        doubts.append(f"{triggers['extra']} triggers came between volumes, and were not counted.")
    measured_s = triggers["measured_tr_s"] or tr_s
    drift_s = abs(measured_s - tr_s) * scan["volumes"]
    if drift_s > 3 / settings.rig.display.refresh_hz:
        outcome = (
            "The stimulus followed the scanner."
            if followed(scan, tr_s)
            else f"By the end, stimulus and scanner were {drift_s:.2f} s apart."
        )
        doubts.append(f"the TR was {measured_s:.4f} s, not scanner.tr_s = {tr_s:g}. {outcome}")
    if task["turns"] >= 5 and task["hits"] < _POOR_HITS * task["turns"]:
        doubts.append(f"only {task['hits']} of {task['turns']} turns of the cross were noticed.")
    return doubts


def bids_part(settings: RetinotopySettings, take: Take) -> BidsPart:
    """Onsets are when the light came, from the first trigger."""
    zero_s, delay_s = take.start["zero_s"], settings.rig.display.delay_ms / 1000
    rows = [
        (own["t_s"] + delay_s, then["t_s"] - own["t_s"], own["condition"], None)
        for own, then in pairwise([*take.of("block"), take.events[-1]])
    ]
    turned_s = turn_s(take.scan.family)
    rows += [(t["onset_s"], turned_s, "fixation_turn", t["response_s"]) for t in take.of("trial")]
    rows += [(press["t_s"], 0.0, "false_alarm", None) for press in take.of("false_alarm")]
    events = [
        {"onset": t_s - zero_s, "duration": duration_s, "trial_type": kind, "response_time": rt_s}
        for t_s, duration_s, kind, rt_s in sorted(rows, key=lambda row: row[0])
    ]
    end_s = take.events[-1]["t_s"]
    return BidsPart(take.scan.name, events, "func", 1, zero_s, end_s, _DESCRIPTIONS)


def bids_parts(settings: RetinotopySettings, events: list[Event]) -> list[BidsPart]:
    """The export gives each the next run number that is free."""
    return [bids_part(settings, take) for take in takes_of(settings, events) if take.finished]
