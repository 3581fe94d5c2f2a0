"""What the frame loop hands to a procedure: each flip, with the input since the one before."""

from collections.abc import Container, Iterable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from .geometry import Point

# A record of the journal, or a row of trials.csv. A study chooses the fields of its own.
Event = dict[str, Any]
# result.json, or a part of it.
Result = dict[str, Any]


class KeyEvent(NamedTuple):
    """A key went down, or came up if `pressed` is false."""

    name: str
    t_s: float
    pressed: bool = True


# Not frozen, which would make it several times slower to create.
@dataclass(slots=True)
class Frame:
    """One flip of the screen, and the input that arrived since the one before.

    Attributes:
        index: The flip's number, counted from 0.
        t_s: The flip's time on the run's clock.
        late: Whether a frame was dropped before it.
        focused: Whether the window had the keyboard throughout.
        keys: The names of the keys that went down.
        clicks_px: Where the left mouse button was clicked.
        pointer_px: Where the mouse pointer is.
        key_events: Each press and release, with its time.
        held: The names of the keys that are down.
    """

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


def answer_among(events: Iterable[KeyEvent], names: Container[str]) -> KeyEvent | None:
    """Return the press of one of those keys in a frame. Two different ones at once are none."""
    presses = [event for event in events if event.pressed and event.name in names]
    return presses[0] if len({press.name for press in presses}) == 1 else None
