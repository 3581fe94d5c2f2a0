"""Each scan of a run, from the journal: its triggers, its timing and the fixation task."""

from dataclasses import dataclass, field
from itertools import pairwise
from statistics import median

from ...analysis.bids import BidsPart
from ...engine.frame import Event, Result
from .alignment import Heard, figures_of, judge
from .changes import changed, differences
from .listener import on_a_port
from .schedule import Schedule
from .settings import RetinotopySettings, ScanTable
from .task import turn_s

_OF_A_SCAN = ("trigger", "block", "trial", "false_alarm", "trigger_overdue", "scan_end")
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
    # Each loss of the keyboard, from waiting for the scanner to the end.
    keyboard_lost: list[Event] = field(default_factory=list)
    # Triggers and keys between its end and the next wait for the scanner.
    after: list[Event] = field(default_factory=list)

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
    lost: list[Event] = []
    away: list[Event] = []
    current, ended, scans = None, True, list(settings.scans)
    for event in events:
        kind = event["event"]
        if kind in ("ready", "resume"):
            away = away if kind == "ready" else []
            lost, current, ended = [*away], None, kind == "resume"
        elif kind == "keyboard":
            away = [event] * event["lost"]
            lost.extend([] if ended else away)
        elif kind == "scan_change":
            scans[event["entry"]] = changed(settings, event)
        elif kind == "scan_start":
            current = Take(scans[event["entry"]], event, [event], lost)
            takes.append(current)
        elif takes and kind in _OF_A_SCAN:
            takes[-1].events.append(event)
            ended |= kind == "scan_end"
        elif current and ended and kind in ("idle_trigger", "key"):
            current.after.append(event)
    return takes


def _heard(settings: RetinotopySettings, take: Take) -> Heard:
    tr_s, volumes = settings.scanner.tr_s, Schedule(take.scan).volumes(settings.scanner.tr_s)
    return Heard(
        take.of("trigger"),
        [event["t_s"] for event in take.after if event["event"] == "idle_trigger"],
        take.start["zero_s"],
        # The trigger of a volume that would begin on the last frames may come after them.
        min(volumes, int(take.length_s / tr_s + 0.9)),
        tr_s,
        1 / settings.rig.display.refresh_hz,
        take.scan.timing == "triggers",
    )


def trigger_doubts(settings: RetinotopySettings, take: Take) -> list[tuple[str, bool]]:
    """So far, each with whether it puts the alignment in doubt."""
    heard, doubts = _heard(settings, take), []
    if early := take.start["early_triggers"]:
        words = (
            f"{early} triggers came before it was ready, so it did not begin at the first volume. "
            "Its events and apertures count from its own start."
        )
        doubts.append((words, True))
    if take.keyboard_lost and not on_a_port(settings):
        waiting = take.keyboard_lost[0]["t_s"] <= take.start["t_s"]
        words = (
            f"the keyboard was lost to another window {'before' if waiting else 'during'} the "
            "scan (the window lost focus), so triggers and responses may have gone there."
        )
        doubts.append((words, False))
    doubts += judge(heard, figures_of(heard), finished=take.finished)
    next_s = heard.zero_s + heard.volumes * heard.tr_s - 2 * heard.frame_s
    stops_s = [event["t_s"] for event in take.after if event.get("key") == "escape"]
    if take.finished and min(stops_s, default=next_s) < next_s and not heard.follows:
        doubts.append(("the run was stopped too soon to tell whether the scanner went on.", True))
    return doubts


def summary_of(settings: RetinotopySettings, take: Take) -> Result:
    schedule, tr_s = Schedule(take.scan), settings.scanner.tr_s
    volumes = schedule.volumes(tr_s)
    reasons = [words for words, grave in trigger_doubts(settings, take) if grave]
    reasons += [] if take.finished else ["it was not finished."]
    times_s = [trial["response_s"] for trial in take.of("trial") if trial["hit"]]
    return {
        "number": take.start["number"],
        "type": take.scan.name,
        "changes": differences(settings.scans[take.start["entry"]], take.scan),
        "finished": take.finished,
        "timing": take.scan.timing,
        "zero_s": take.start["zero_s"],
        "planned_s": schedule.length_s,
        "length_s": take.length_s + settings.rig.display.delay_ms / 1000,
        "volumes": volumes,
        "aligned": not reasons,
        "not_aligned_because": reasons,
        "triggers": figures_of(_heard(settings, take)),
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
    task, doubts = scan["task"], [words for words, _ in trigger_doubts(settings, take)]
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
    return BidsPart(take.scan.name, events, "func", 1, zero_s, end_s, _DESCRIPTIONS, "light")


def bids_parts(settings: RetinotopySettings, events: list[Event]) -> list[BidsPart]:
    """The export gives each the next run number that is free."""
    return [bids_part(settings, take) for take in takes_of(settings, events) if take.finished]
