"""What passes between the frame loop and a procedure."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from .geometry import Point

# A record of the journal, and a row of trials.csv.
Event = dict[str, Any]
# result.json, or a part of it.
Result = dict[str, Any]


class KeyEvent(NamedTuple):
    name: str
    t_s: float
    # False for a release.
    pressed: bool = True


# Not frozen, which would make it several times slower to create.
@dataclass(slots=True)
class Frame:
    """One swap, and the input that arrived since the one before."""

    index: int
    t_s: float
    late: bool = False
    focused: bool = True
    keys: tuple[str, ...] = ()
    clicks_px: tuple[Point, ...] = ()
    pointer_px: Point = (0.0, 0.0)
    key_events: tuple[KeyEvent, ...] = ()
    held: frozenset[str] = frozenset()
    # When the keys were read, which is the time of any that has none of its own.
    read_s: float = field(default=0.0, compare=False)


def answer_among(events: Iterable[KeyEvent], names: Iterable[str]) -> KeyEvent | None:
    """The press of one of those keys in a frame. Two different ones at once are no answer."""
    presses = [event for event in events if event.pressed and event.name in names]
    return presses[0] if len({press.name for press in presses}) == 1 else None
