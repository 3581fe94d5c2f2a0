"""The fields of the event log's records that several modules read. docs/data.md explains them.

A record that only one experiment writes has its type in that experiment's folder.
"""

from collections.abc import Iterable
from typing import Literal, NotRequired, TypedDict, TypeVar, cast, get_args

from ..frame import Event


class Record(TypedDict):
    """What every record has: the number and the time of the latest flip."""

    frame: int
    t_s: float


_R = TypeVar("_R", bound=Record)


class KeyRecord(Record):
    """A key went down or came up. `t_s` is the key's own time."""

    event: Literal["key", "key_release"]
    key: str
    # The window lost the keyboard, so the key may still be down.
    assumed: NotRequired[bool]


class FixateRecord(Record):
    """From now on, gaze is checked against this fixation window."""

    event: Literal["fixate"]
    center_px: list[float]
    tolerance_px: float


class MarkerRecord(Record):
    """An EEG or MEG trigger code. `frame` and `t_s` are those of the flip that it marks."""

    event: Literal["marker"]
    code: int
    # When the system had taken the code, or else why it did not go out.
    sent_s: float | None
    failure: str | None


class TrackerCheckRecord(Record):
    """A calibration or a drift check. `good` is None if the tracker gave no verdict.

    A gaze source that has no set-up screens, such as the mouse, leaves out both fields.
    """

    event: Literal["calibration", "drift_check"]
    good: NotRequired[bool | None]
    text: NotRequired[str]


class TrackerFileRecord(Record):
    """The tracker's own data file. `bytes` is None until it has been fetched."""

    event: Literal["tracker_file"]
    name: str
    bytes: int | None


class WarningRecord(Record):
    """A doubt that goes into the result's `warnings`."""

    event: Literal["warning"]
    text: str
    # The tracker's file that is missing. The warning lapses once that has been fetched.
    file: NotRequired[str]
    # The run ended here, with an error in the study's script.
    script_error: NotRequired[bool]


def records_of(events: Iterable[Event], kind: type[_R]) -> list[_R]:
    """Return the records whose `event` is one that this type names, in the order of the log."""
    names = get_args(kind.__annotations__["event"])
    return [cast(_R, event) for event in events if event["event"] in names]
