"""Where a session stands, for an experimenter who cannot see the participant's screen."""

from itertools import takewhile

from ...analysis.report.base import Progress
from ...engine.frame import Event
from ...engine.recording.records import records_of
from .analysis import trigger_doubts, warnings_of
from .attempts import Attempt, attempts_of
from .changes import scans_after
from .listener import editor_key, go_key_label
from .records import TriggerOverdueRecord
from .schedule import Schedule
from .screens import FOCUS_LOST, describe_length
from .settings import RetinotopySettings

# The records with which a new step of the session begins.
_STEP_EVENTS = ("slide", "resume", "ready", "scan_start")
_MAX_WARNINGS = 3
# The notes on triggers outside a scan, by their record. Each takes their count.
_TRIGGER_NOTES = {
    "idle_trigger": "{} triggers have come while no scan was waiting for them.",
    "dummy_trigger": "{} triggers of dummy volumes have come.",
}
# The heading and the advice for each screen before a scan.
_SCREENS = {
    "menu": ("Choose", "Up and down choose, and Space goes on."),
    "summary": ("Next", "Space goes on."),
    "ready": ("Next", "The participant presses a button when ready."),
    "waiting": ("Ready", "Start the scanner. Backspace goes back."),
}


def progress(settings: RetinotopySettings, events: list[Event]) -> Progress:
    """Return the current step, the scanning time left, and what the experimenter should know."""
    step = _current_step(settings, events)
    lines = []
    focus = _latest(events, "keyboard", "resume")
    if focus and focus.get("lost"):
        lines.append(FOCUS_LOST)
    if step.note:
        lines.append(step.note.replace("Space", go_key_label(settings)))
    in_step = list(takewhile(lambda event: event["event"] not in _STEP_EVENTS, reversed(events)))
    for kind, note in _TRIGGER_NOTES.items():
        if count := sum(event["event"] == kind for event in in_step):
            lines.append(note.format(count))
    return Progress(step.stage, step.left_s, "\n".join(lines))


def _current_step(settings: RetinotopySettings, events: list[Event]) -> Progress:
    """Describe the step that began last. Its note calls the key for going on "Space"."""
    attempts = attempts_of(settings, events)
    finished_count = sum(attempt.finished for attempt in attempts)
    next_number = finished_count + 1
    scans = scans_after(settings, events)
    # What is left is unknown if the experimenter picks the scans.
    scans_left = [] if settings.operator_picks else scans[finished_count:]
    left_s = sum(Schedule(scan).length_s for scan in scans_left) or None

    step = _latest(events, *_STEP_EVENTS)
    if step is None or step["event"] == "resume":
        return Progress(f"Before scan {next_number}", left_s)
    if step["event"] == "scan_start":
        return _during_scan(settings, attempts[-1], left_s)
    # A slide has a name. The record "ready" has none, and begins the wait for the scanner.
    screen = step.get("name", "waiting")
    if screen == "change":
        draft = _latest(events, "scan_draft")
        assert draft
        return Progress(f"Change scan {next_number}", left_s, draft["text"])

    warnings = warnings_of(settings, attempts[-1])[:_MAX_WARNINGS] if attempts else []
    if screen == "end":
        return Progress("Finished", 0, "\n".join([*warnings, "Space finishes."]))
    heading, advice = _SCREENS[screen]
    if step["entry"] == len(settings.scans):
        # The menu's cursor is on "Finish".
        return Progress(f"{heading}: finish", None, "\n".join([*warnings, advice]))
    if screen == "summary":
        advice += f" {editor_key(settings).capitalize()} changes its parameters."
    scan = scans[step["entry"]]
    summary = f"Scan {next_number}: {describe_length(scan, settings.scanner.tr_s)}. {advice}"
    return Progress(f"{heading}: {scan.name}", left_s, "\n".join([*warnings, summary]))


def _during_scan(
    settings: RetinotopySettings, attempt: Attempt, left_at_start_s: float | None
) -> Progress:
    """Describe a running scan. If the session's time left is unknown, the scan's own is given."""
    left_s = (left_at_start_s or Schedule(attempt.scan).length_s) - attempt.length_s
    notes = [doubt.text[0].upper() + doubt.text[1:] for doubt in trigger_doubts(settings, attempt)]
    if attempt.start["early_triggers"]:
        # The first doubt is then about those, in words that are meant for the result.
        notes[0] = "The scanner was already running."
    overdue = records_of(attempt.events, TriggerOverdueRecord)
    if any(record["t_s"] > attempt.triggers[-1]["t_s"] for record in overdue):
        notes.insert(0, "A trigger is overdue.")
    if notes:
        notes = [*notes[:_MAX_WARNINGS], "Backspace abandons this scan."]
    heading = f"Scan {attempt.start['number']}: {attempt.scan.name}"
    return Progress(heading, max(0, left_s), "\n".join(notes))


def _latest(events: list[Event], *kinds: str) -> Event | None:
    """Return the last record of one of those kinds, if there is one."""
    return next((event for event in reversed(events) if event["event"] in kinds), None)
