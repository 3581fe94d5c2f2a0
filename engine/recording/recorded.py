"""A run folder as it was recorded: all that a result may depend on."""

import math
from functools import cached_property
from pathlib import Path
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from ..config.files import read_toml
from ..frame import Event
from . import folder as names
from .arrays import map_array
from .events import with_older_names_owned, with_trials_set_aside
from .records import Record, records_of

_R = TypeVar("_R", bound=Record)


class Change(NamedTuple):
    """A setting, by its dotted key, that is no longer what a run began with."""

    key: str
    was: object
    now: object

    def __str__(self) -> str:
        return f"{self.key} was {self.was} and is {self.now}".replace("None", "not set")


def _changes(was: object, now: object, keys: tuple[str, ...] = ()) -> list[Change]:
    """Return the differences between two values, or between two tables key by key."""
    if not (isinstance(was, dict) and isinstance(now, dict)):
        return [] if was == now else [Change(".".join(keys), was, now)]
    changes = []
    for key in was | now:
        changes += _changes(was.get(key), now.get(key), (*keys, key))
    return changes


class Recorded:
    """Reads a run folder: the journal at once, and the arrays when they are asked for."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        journal = names.scan_journal(folder)
        self.events = with_trials_set_aside(with_older_names_owned(journal.events))
        self.journal_bytes = journal.size_bytes
        self.torn = journal.torn

    @cached_property
    def frames(self) -> NDArray[np.void]:
        """A row for each flip, with the fields of frames.npy."""
        return names.read_frames(self.folder)

    @property
    def gaze(self) -> NDArray[np.void]:
        """A row for each sample, with the fields of gaze.npy. It is read as it is needed."""
        return map_array(self.folder / names.GAZE_SAMPLES)

    @property
    def sittings(self) -> list[Event]:
        """The record that opened the run, and one for each time that it was resumed."""
        return [self.events[0], *self.of("resume")]

    @property
    def next_frame(self) -> int:
        """The number of a resumed run's first frame."""
        # A procedure may have logged a `frame` of its own.
        frames = (event.get("frame") for event in self.events)
        return max([len(self.frames), *(frame + 1 for frame in frames if type(frame) is int)])

    @property
    def next_s(self) -> float:
        """Where the clock of a resumed run starts: after everything on the disk."""
        ends_s = [self.events[-1].get("t_s", 0), *self.frames["t_s"][-1:], *self.gaze["t_s"][-1:]]
        return math.ceil(float(np.nanmax(ends_s))) + 1.0

    def protocol_changes(self) -> list[Change]:
        """Return how protocol.toml differs from the start. Before format 3, that is unknown."""
        began = self.events[0].get("protocol")
        return _changes(began, read_toml(self.folder / names.PROTOCOL)) if began else []

    def of(self, *kinds: str) -> list[Event]:
        """Return the journal's records with those names, in their order."""
        return [event for event in self.events if event["event"] in kinds]

    def records(self, kind: type[_R]) -> list[_R]:
        """Return the journal's records of one of the types in `records`."""
        return records_of(self.events, kind)
