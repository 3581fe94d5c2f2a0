"""Where a session stands, for an operator who cannot see the participant's screen."""

from ...analysis.report.base import Progress
from ...engine.frame import Event
from .analysis import summary_of, takes_of, warnings_of
from .procedure import length_words
from .schedule import Schedule
from .settings import RetinotopySettings

_STEPS = {
    "menu": ("Choose", "Up and down choose, and Space goes on."),
    "summary": ("Next", "Space goes on."),
    "ready": ("Next", "The participant presses a button when ready."),
    "waiting": ("Ready", "Start the scanner. Backspace goes back."),
}


def progress(settings: RetinotopySettings, events: list[Event]) -> Progress:
    takes = takes_of(settings, events)
    done = sum(take.finished for take in takes)
    ahead = () if settings.operator_picks else settings.scans[done:]
    left_s = sum(Schedule(scan).length_s for scan in ahead)
    marks = (
        e for e in reversed(events) if e["event"] in ("slide", "resume", "ready", "scan_start")
    )
    last: Event = next(marks, {"event": "resume"})
    if last["event"] == "scan_start":
        take = takes[-1]
        left_s = (left_s or Schedule(take.scan).length_s) - take.length_s
        note = "The scanner was already running. Backspace abandons this scan."
        stage = f"Scan {last['number']}: {take.scan.name}"
        return Progress(stage, max(0, left_s), note if last["early_triggers"] else "")
    if last["event"] == "resume":
        return Progress(f"Before scan {done + 1}", left_s or None)
    doubts = warnings_of(settings, takes[-1], summary_of(settings, takes[-1]))[:3] if takes else []
    if last.get("name") == "end":
        return Progress("Finished", 0, "\n".join([*doubts, "Space finishes."]))
    stage, advice = _STEPS[last.get("name", "waiting")]
    if last["entry"] == len(settings.scans):
        return Progress(f"{stage}: finish", None, "\n".join([*doubts, advice]))
    scan = settings.scans[last["entry"]]
    summary = f"Scan {done + 1}: {length_words(scan, settings.scanner.tr_s)}. {advice}"
    return Progress(f"{stage}: {scan.name}", left_s or None, "\n".join([*doubts, summary]))
