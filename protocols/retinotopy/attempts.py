"""Divides the journal into attempts at a scan. An abandoned scan has more than one."""

from dataclasses import dataclass, field
from typing import cast

from ...engine.frame import Event
from ...engine.recording.records import records_of
from .changes import changed_scan
from .records import (
    FalseAlarmRecord,
    ScanChangeRecord,
    ScanEndRecord,
    ScanStartRecord,
    TargetRecord,
    TriggerRecord,
)
from .settings import RetinotopySettings, ScanTable

_SCAN_EVENTS = ("trigger", "block", "trial", "false_alarm", "trigger_overdue", "scan_end")


@dataclass(frozen=True)
class Attempt:
    """One attempt at a scan: finished, abandoned, interrupted or still running."""

    # The scan as it was shown, with the experimenter's changes.
    scan: ScanTable
    start: ScanStartRecord
    # The scan's own records, from its start on.
    events: list[Event]
    # Each loss of the keyboard's focus, from waiting for the scanner to the end.
    focus_losses: list[Event] = field(default_factory=list)
    # Triggers and keys between its end and the next wait for the scanner.
    after_end: list[Event] = field(default_factory=list)

    @property
    def triggers(self) -> list[TriggerRecord]:
        return records_of(self.events, TriggerRecord)

    @property
    def targets(self) -> list[TargetRecord]:
        return records_of(self.events, TargetRecord)

    @property
    def false_alarms(self) -> list[FalseAlarmRecord]:
        return records_of(self.events, FalseAlarmRecord)

    @property
    def finished(self) -> bool:
        return any(end["finished"] for end in records_of(self.events, ScanEndRecord))

    @property
    def length_s(self) -> float:
        """The time from the scan's first trigger to its last record."""
        return float(self.events[-1]["t_s"] - self.start["zero_s"])

    @property
    def name(self) -> str:
        """The name of the attempt in files and charts, such as "01_wedge-cw"."""
        return f"{self.start['number']:02}_{self.scan.name}"


def attempts_of(settings: RetinotopySettings, events: list[Event]) -> list[Attempt]:
    """Return every attempt at a scan in the journal, in order."""
    attempts: list[Attempt] = []
    scans = list(settings.scans)
    # The attempt since the last wait for the scanner began, once it has started.
    current: Attempt | None = None
    # From the beginning of that wait to the end of the scan.
    under_way = False
    # The current attempt holds this same list, so it also gets the losses after its start.
    focus_losses: list[Event] = []
    ongoing_loss: Event | None = None

    for event in events:
        kind = event["event"]
        if kind == "ready":
            current = None
            under_way = True
            focus_losses = [ongoing_loss] if ongoing_loss else []
        elif kind == "resume":
            current = None
            under_way = False
            focus_losses = []
            ongoing_loss = None
        elif kind == "keyboard":
            ongoing_loss = event if event["lost"] else None
            if ongoing_loss and under_way:
                focus_losses.append(ongoing_loss)
        elif kind == "scan_change":
            change = cast(ScanChangeRecord, event)
            scans[change["entry"]] = changed_scan(settings, change)
        elif kind == "scan_start":
            start = cast(ScanStartRecord, event)
            current = Attempt(scans[start["entry"]], start, [event], focus_losses)
            attempts.append(current)
        elif kind in _SCAN_EVENTS and attempts:
            attempts[-1].events.append(event)
            if kind == "scan_end":
                under_way = False
        elif kind in ("idle_trigger", "key") and current and not under_way:
            current.after_end.append(event)
    return attempts
