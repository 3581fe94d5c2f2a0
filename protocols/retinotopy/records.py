"""The fields of this experiment's journal records, and of a scan's part of result.json.

Times are on the run's clock, and volumes count from 0.
"""

from typing import Literal, NotRequired, TypedDict

from pydantic import JsonValue

from ...engine.recording.records import Record


class LayoutFields(TypedDict):
    """The fields of a `Layout` that are read back from the journal."""

    fixation_px: list[float]
    center_px: list[float]
    mask_deg: list[list[float]] | None


class ScanChangeRecord(Record):
    """The experimenter changed a scan. `changes` has all that now differs from the protocol."""

    event: Literal["scan_change"]
    entry: int
    changes: dict[str, JsonValue]


class ScanStartRecord(Record):
    """A scan began. Its time 0 is `zero_s`, the trigger of the first volume that is kept."""

    event: Literal["scan_start"]
    entry: int
    number: int
    zero_s: float
    # How many triggers came just before the scan was ready, from a scanner that was running.
    early_triggers: int
    layout: LayoutFields


class ScanEndRecord(Record):
    """A scan ran to its end, or the experimenter abandoned it."""

    event: Literal["scan_end"]
    entry: int
    number: int
    finished: bool


class TriggerRecord(Record):
    """A trigger came during a scan, at the latest at `t_s`. Older journals have only `volume`."""

    event: Literal["trigger"]
    # None for a trigger that began no volume.
    volume: int | None
    # Half the interval in which it came, which ends at `t_s`. It is 0 if the time is exact.
    within_s: NotRequired[float]
    # Where the schedule's time 0 stood after this trigger.
    origin_s: NotRequired[float]


class TriggerOverdueRecord(Record):
    """The next trigger did not come when it was due."""

    event: Literal["trigger_overdue"]


class BlockRecord(Record):
    """A block of the schedule began with this flip."""

    event: Literal["block"]
    number: int
    condition: str


class TargetRecord(Record):
    """A target of the fixation task, which is a turn of the cross, was hit or missed."""

    event: Literal["trial"]
    onset_s: float
    hit: bool
    # The reaction time from `onset_s`, or None for a miss.
    response_s: float | None


class FalseAlarmRecord(Record):
    """A button was pressed at `t_s`, with no target to respond to."""

    event: Literal["false_alarm"]


class TriggerFigures(TypedDict):
    """What a scan's triggers show. The last three keys are absent for older journals."""

    count: int
    # How many triggers began no volume.
    extra: int
    missed_volumes: list[int]
    # None with too few triggers.
    measured_tr_s: float | None
    # How many triggers came after the last volume.
    after_end: NotRequired[int]
    # Triggers in each TR: more than 1 if, say, every slice sends one.
    per_volume: NotRequired[int]
    # If a stray trigger started the scan, how much later the scanner's own triggers began.
    false_start_s: NotRequired[float | None]


class TaskScore(TypedDict):
    """Performance in the fixation task. Each turn of the cross is a target."""

    turns: int
    hits: int
    false_alarms: int
    median_response_s: float | None


class ScanSummary(TypedDict):
    """One attempt at a scan, as `scans` in result.json has it. docs/data.md explains the keys."""

    number: int
    type: str
    changes: dict[str, JsonValue]
    finished: bool
    timing: Literal["clock", "triggers"]
    zero_s: float
    planned_s: float
    length_s: float
    volumes: int
    aligned: bool
    not_aligned_because: list[str]
    triggers: TriggerFigures
    task: TaskScore
