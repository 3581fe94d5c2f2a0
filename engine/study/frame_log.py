"""Journals the single frames that a procedure shows between trials, and gives them back.

Their flip times are in frames.npy, so a record has only what changed from one frame to the next.
"""

from collections.abc import Iterator
from typing import Literal, TypedDict

import numpy as np

from ..frame import Event, Frame, KeyEvent
from ..geometry import Floats, as_point
from ..io.keys import HeldKeys, as_arriving
from ..recording.records import Record

# So many frames with input fill a record, which keeps the time to write it short.
_MOST_CHANGES = 30


class _Change(TypedDict):
    """A frame that differs from the one before. `number` counts the frames of its record."""

    number: int
    index: int
    late: bool
    focused: bool
    pointer_px: list[float]
    clicks_px: list[list[float]]
    # The name, the time, and whether it went down.
    key_events: list[tuple[str, float, bool]]
    held: list[str]


class FramesShown(Record):
    """A run of single frames. `frame` and `t_s` are those of the last."""

    event: Literal["frames_shown"]
    count: int
    first_s: float
    changes: list[_Change]
    # Whether they hold a key or a click that the procedure may have taken as a response.
    responded: bool


class FrameLog:
    """Gathers frames for one record."""

    def __init__(self) -> None:
        self.count = 0
        self._changed: list[tuple[int, Frame]] = []
        self._last: Frame | None = None

    @property
    def has_input(self) -> bool:
        return any(frame.keys or frame.clicks_px for _, frame in self._changed)

    def add(self, frame: Frame) -> bool:
        """Add a frame, and return whether the record is now full."""
        last = self._last
        if (
            last is None
            or frame.key_events
            or frame.clicks_px
            or frame.late
            or frame.index != last.index + 1
            or frame.pointer_px != last.pointer_px
            or frame.focused != last.focused
        ):
            self._changed.append((self.count, frame))
        self._last = frame
        self.count += 1
        return len(self._changed) >= _MOST_CHANGES

    def fields(self) -> dict[str, object]:
        """Return the record's fields that describe its frames, of which there must be one."""
        assert self._last
        changes = [
            _Change(
                number=number,
                index=frame.index,
                late=frame.late,
                focused=frame.focused,
                pointer_px=list(frame.pointer_px),
                clicks_px=list(map(list, frame.clicks_px)),
                key_events=list(frame.key_events),
                held=sorted(frame.held),
            )
            for number, frame in self._changed
        ]
        return {
            "frame": self._last.index,
            "t_s": self._last.t_s,
            "count": self.count,
            "first_s": self._changed[0][1].t_s,
            "changes": changes,
        }


def input_fields(frame: Frame) -> dict[str, object]:
    """Return the keys and the mouse of the frame that ends a step, for its `input_state` record."""
    return {"keys": frame.keys, "held": sorted(frame.held), "pointer_px": frame.pointer_px}


def frame_after_step(record: Event, inputs: Event | None) -> Frame:
    """Return the frame that a step ended on, from its record and that of its input."""
    frame = Frame(record["frame"], record["t_s"])
    if inputs:
        frame.keys = tuple(map(as_arriving, inputs["keys"]))
        frame.held = HeldKeys(map(as_arriving, inputs["held"]))
        frame.pointer_px = as_point(inputs["pointer_px"])
    return frame


def frames_of(record: FramesShown, flips_s: Floats) -> Iterator[Frame]:
    """Yield a record's frames. `flips_s` has the run's flip times, as far as they were saved."""
    changes = {change["number"]: change for change in record["changes"]}
    estimates_s = np.linspace(record["first_s"], record["t_s"], record["count"])
    frame = Frame(-1, 0.0)
    for number, t_s in enumerate(estimates_s.tolist()):
        if change := changes.get(number):
            frame = _frame_with(change)
        else:
            frame = Frame(
                frame.index + 1,
                t_s,
                focused=frame.focused,
                pointer_px=frame.pointer_px,
                held=frame.held,
            )
        saved = frame.index < len(flips_s) and np.isfinite(flips_s[frame.index])
        frame.t_s = float(flips_s[frame.index]) if saved else t_s
        yield frame


def _frame_with(change: _Change) -> Frame:
    events = tuple(KeyEvent(as_arriving(name), t, down) for name, t, down in change["key_events"])
    return Frame(
        change["index"],
        0.0,
        late=change["late"],
        focused=change["focused"],
        keys=tuple(event.name for event in events if event.pressed),
        clicks_px=tuple(map(as_point, change["clicks_px"])),
        pointer_px=as_point(change["pointer_px"]),
        key_events=events,
        held=HeldKeys(map(as_arriving, change["held"])),
    )
