"""Reads a run folder as it grows, each byte once."""

import json
from contextlib import suppress
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ...engine.frame import Event
from ...engine.recording import folder as names
from ...engine.recording.arrays import FRAME, GAZE, read_array
from ...engine.recording.events import with_trials_set_aside

_TRAIL_S = 1.0
# Only this many of the newest samples are read, which is enough for the fastest tracker.
_TRAIL_SAMPLES = 4000


class Follower:
    """What has been read so far of a run that is being recorded. `update` reads on.

    Attributes:
        folder: The run folder.
        events: The journal's records.
        frame_count: The number of frames.
        dropped_frame_count: How many of them were dropped, which frames.npy calls `late`.
        last_frame: The newest row of frames.npy, of shape (1,), or (0,) before the first.
        trail: The rows of gaze.npy from the last second.
    """

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.events: list[Event] = []
        self.frame_count = 0
        self.dropped_frame_count = 0
        self.last_frame: NDArray[np.void] = np.zeros(0, FRAME)
        self.trail: NDArray[np.void] = np.zeros(0, GAZE)
        self._journal_bytes_read = 0

    def update(self) -> None:
        """Read what has been added. If a file cannot be read, the next call tries again."""
        # Another program may hold, cut or remove a file. The run puts it back in a moment.
        with suppress(OSError, ValueError):
            self._read_new_events()
            self._read_new_frames()

    def latest(self, *kinds: str) -> Event | None:
        """Return the newest record whose `event` is one of these, or None."""
        return next((event for event in reversed(self.events) if event["event"] in kinds), None)

    def _read_new_events(self) -> None:
        with (self.folder / names.JOURNAL).open("rb") as file:
            file.seek(self._journal_bytes_read)
            *lines, _unfinished_line = file.read().split(b"\n")
        if lines:
            self.events = with_trials_set_aside([*self.events, *map(json.loads, lines)])
        self._journal_bytes_read += sum(len(line) + 1 for line in lines)

    def _read_new_frames(self) -> None:
        """Count the new frames and, if there are any, read the gaze up to the newest."""
        frames = read_array(self.folder / names.FRAMES, self.frame_count)
        if not len(frames):
            return
        self.frame_count += len(frames)
        self.dropped_frame_count += int(frames["late"].sum())
        self.last_frame = frames[-1:]
        gaze = read_array(self.folder / names.GAZE_SAMPLES, -_TRAIL_SAMPLES)
        self.trail = gaze[gaze["t_s"] > frames["t_s"][-1] - _TRAIL_S]
