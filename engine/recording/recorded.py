"""A run folder as it was recorded: all that a result may depend on."""

import math
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..config.files import read_toml
from ..frame import Event
from . import folder as names
from .arrays import map_array
from .past import with_trials_set_aside


class Change(NamedTuple):
    key: str
    was: object
    now: object

    def __str__(self) -> str:
        return f"{self.key} was {self.was} and is {self.now}".replace("None", "not set")


def _changes(key: str, was: object, now: object) -> list[Change]:
    if isinstance(was, dict) and isinstance(now, dict):
        return [c for k in was | now for c in _changes(f"{key}.{k}", was.get(k), now.get(k))]
    return [] if was == now else [Change(key[1:], was, now)]


class Recorded:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        events, self.journal_bytes, self.torn = names.scan_journal(folder)
        self.events = with_trials_set_aside(events)

    @cached_property
    def frames(self) -> NDArray[Any]:
        return names.read_frames(self.folder)

    @property
    def gaze(self) -> NDArray[Any]:
        return map_array(self.folder / names.GAZE_SAMPLES)

    @property
    def sittings(self) -> list[Event]:
        """The record that opened the run, and one for each time that it was resumed."""
        return [self.events[0], *self.of("resume")]

    @property
    def next_frame(self) -> int:
        # A procedure may have logged a `frame` of its own.
        frames = (event.get("frame") for event in self.events)
        return max([len(self.frames), *(frame + 1 for frame in frames if type(frame) is int)])

    @property
    def next_s(self) -> float:
        """Where the clock of a resumed run starts: after everything on the disk."""
        ends_s = [self.events[-1].get("t_s", 0), *self.frames["t_s"][-1:], *self.gaze["t_s"][-1:]]
        return math.ceil(float(np.nanmax(ends_s))) + 1.0

    def protocol_changes(self) -> list[Change]:
        """Since the run began. Before format 3, a journal did not keep its settings."""
        began = self.events[0].get("protocol")
        return _changes("", began, read_toml(self.folder / names.PROTOCOL)) if began else []

    def of(self, *kinds: str) -> list[Event]:
        return [event for event in self.events if event["event"] in kinds]
