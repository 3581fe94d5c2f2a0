"""Reads a run folder as it grows, each byte once."""

import json
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...engine.frame import Event
from ...engine.recording import folder as names
from ...engine.recording.arrays import FRAME, GAZE, read_array
from ...engine.recording.past import with_trials_set_aside

_TRAIL_S = 1.0
_TRAIL_SAMPLES = 4000


class Follower:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.events: list[Event] = []
        self.frames = 0
        self.late_frames = 0
        self.last_frame: NDArray[Any] = np.zeros(0, FRAME)
        # The last second of gaze.
        self.trail: NDArray[Any] = np.zeros(0, GAZE)
        self._journal_bytes = 0

    def update(self) -> None:
        # Another program may hold, cut or remove a file. The run puts it back in a moment.
        with suppress(OSError, ValueError):
            self._read_on()

    def _read_on(self) -> None:
        with (self.folder / names.JOURNAL).open("rb") as file:
            file.seek(self._journal_bytes)
            *lines, _ = file.read().split(b"\n")
        if lines:
            self.events = with_trials_set_aside([*self.events, *map(json.loads, lines)])
        self._journal_bytes += sum(len(line) + 1 for line in lines)
        frames = read_array(self.folder / names.FRAMES, self.frames)
        if len(frames):
            self.frames += len(frames)
            self.late_frames += int(frames["late"].sum())
            self.last_frame = frames[-1:]
            gaze = read_array(self.folder / names.GAZE_SAMPLES, -_TRAIL_SAMPLES)
            self.trail = gaze[gaze["t_s"] > frames["t_s"][-1] - _TRAIL_S]

    def latest(self, *kinds: str) -> Event | None:
        return next((event for event in reversed(self.events) if event["event"] in kinds), None)
