"""Where a session stands, for an operator who cannot see the participant's screen."""

from itertools import takewhile

from ...analysis.report.base import Progress
from ...engine.frame import Event
from .analysis import summary_of, takes_of, trigger_doubts, warnings_of
from .changes import open_key, scans_after
from .listener import go_key
from .procedure import KEYBOARD_LOST, length_words
from .schedule import Schedule
from .settings import RetinotopySettings

_MARKS = ("slide", "resume", "ready", "scan_start")
_ARRIVING = {
    "idle_trigger": "{} triggers have come while no scan was waiting for them.",
    "dummy_trigger": "{} triggers of dummy volumes have come.",
}
_STEPS = {
    "menu": ("Choose", "Up and down choose, and Space goes on."),
    "summary": ("Next", "Space goes on."),
    "ready": ("Next", "The participant presses a button when ready."),
    "waiting": ("Ready", "Start the scanner. Backspace goes back."),
}


def progress(settings: RetinotopySettings, events: list[Event]) -> Progress:
    step = _step(settings, events)
    lines = [step.note.replace("Space", go_key(settings))]
    keyboard = (e for e in reversed(events) if e["event"] in ("keyboard", "resume"))
    if next(keyboard, {}).get("lost"):
        lines.insert(0, KEYBOARD_LOST)
    since = list(takewhile(lambda e: e["event"] not in _MARKS, reversed(events)))
    for kind, words in _ARRIVING.items():
        if count := sum(event["event"] == kind for event in since):
            lines.append(words.format(count))
    return Progress(step.stage, step.left_s, "\n".join(filter(None, lines)))


def _step(settings: RetinotopySettings, events: list[Event]) -> Progress:
    takes = takes_of(settings, events)
    done = sum(take.finished for take in takes)
    scans = scans_after(settings, events)
    ahead = () if settings.operator_picks else scans[done:]
    left_s = sum(Schedule(scan).length_s for scan in ahead)
    marks = (e for e in reversed(events) if e["event"] in _MARKS)
    last: Event = next(marks, {"event": "resume"})
    if last["event"] == "scan_start":
        take = takes[-1]
        left_s = (left_s or Schedule(take.scan).length_s) - take.length_s
        notes = [words[0].upper() + words[1:] for words, _ in trigger_doubts(settings, take)]
        if last["early_triggers"]:
            notes[0] = "The scanner was already running."
        if any(e["t_s"] > take.of("trigger")[-1]["t_s"] for e in take.of("trigger_overdue")):
            notes.insert(0, "A trigger is overdue.")
        note = "\n".join([*notes[:3], "Backspace abandons this scan."]) if notes else ""
        return Progress(f"Scan {last['number']}: {take.scan.name}", max(0, left_s), note)
    if last.get("name") == "change":
        draft = next(e for e in reversed(events) if e["event"] == "scan_draft")
        return Progress(f"Change scan {done + 1}", left_s or None, draft["text"])
    if last["event"] == "resume":
        return Progress(f"Before scan {done + 1}", left_s or None)
    doubts = warnings_of(settings, takes[-1], summary_of(settings, takes[-1]))[:3] if takes else []
    if last.get("name") == "end":
        return Progress("Finished", 0, "\n".join([*doubts, "Space finishes."]))
    stage, advice = _STEPS[last.get("name", "waiting")]
    if last["entry"] == len(settings.scans):
        return Progress(f"{stage}: finish", None, "\n".join([*doubts, advice]))
    if last.get("name") == "summary":
        advice += f" {open_key(settings).capitalize()} changes its parameters."
    scan = scans[last["entry"]]
    summary = f"Scan {done + 1}: {length_words(scan, settings.scanner.tr_s)}. {advice}"
    return Progress(f"{stage}: {scan.name}", left_s or None, "\n".join([*doubts, summary]))
