"""What real eye trackers share: one lock, queued messages, local time, and a watch on the link."""

import math
import re
import secrets
import string
import threading
from abc import ABC, abstractmethod
from collections import deque
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import ClassVar

import numpy as np

from ...clock import Clock
from ...config.rig import Rig
from ...geometry import Floats, Point
from ..buffer import NO_SAMPLES

# No tracker pauses this long while it records, not even in a blink.
SILENT_S = 1.0
MAX_MESSAGE = 120
_LOST = (math.nan, math.nan)


class LinkError(Exception):
    """The tracker cannot be used. The message says why, and what to do."""


@dataclass(frozen=True)
class TrackerPlan:
    """What a run asks of its tracker. `area` is the share of the screen that targets span."""

    rig: Rig
    # None: whichever eye it is set to, for a check of the link.
    eye: str | None
    pattern: str
    area: Point
    other_eye_covered: bool = False


class Tracker(ABC):
    """A `GazeSource`. `poll` runs on the reader thread, `message` anywhere, and the rest, which
    may block, on the frame thread between stimuli.
    """

    name: ClassVar[str]
    # Whether its data files can be copied to this computer.
    hands_over_files: ClassVar[bool] = False
    silent_until_calibrated: ClassVar[bool] = False
    messages_need_recording: ClassVar[bool] = False

    def __init__(self, plan: TrackerPlan, clock: Clock) -> None:
        self.plan = plan
        self.geometry = plan.rig.geometry
        self.lock = threading.RLock()
        self.connected = False
        self.recording = False
        # Whether a sample has come since recording last started.
        self.streaming = False
        # Why samples have stopped coming.
        self.fault: str | None = None
        self.files: list[str] = []
        self.version = ""
        # Of this connection: the settings that it took, and those that it had. None: no answer.
        self.sent: dict[str, str] = {}
        self.found: dict[str, str | None] = {}
        self.gaps = 0
        self.warnings: list[str] = []
        self._clock = clock
        self._messages: deque[tuple[str, float | None]] = deque()
        self._rows: list[tuple[float, float, float, float, float]] = []
        self._newest_s = -math.inf
        self._heard_s = 0.0
        self._in_gap = self._silent = False

    def connect(self, *, with_file: bool = True) -> None:
        """Connect, or connect again, and configure. Each connection gets a data file of its own."""
        with self.lock:
            self.close()
            self.fault, self._silent = None, False
            self._messages.clear()
            self.sent, self.found = {}, {}
            try:
                self._connect(_unique_stem() if with_file else None)
            except LinkError:
                self.close()
                raise

    def start(self) -> None:
        with self.lock:
            if not self.recording:
                self._start()
                self.recording, self.streaming = True, False
                self._heard_s = self._clock.now_s()

    def stop(self) -> None:
        """Stop recording. Samples still on their way are kept for the next `poll`."""
        with self.lock:
            if self.recording:
                self.recording = False
                self._drain()
                self._send_all()
                self._stop()
                self._drain()

    def end_trial(self) -> None:
        """Some trackers expect a recording for each trial."""
        self.send_messages()

    def close(self) -> None:
        with self.lock:
            if self.connected:
                with suppress(LinkError):
                    self.stop()
                self.connected = self.recording = False
                self._disconnect()

    def message(self, text: str, at_s: float | None = None) -> None:
        """Queue a line for the tracker's own file. With `at_s` it is dated to that local time."""
        self._messages.append((text, at_s))

    def send_messages(self) -> None:
        """Those that the tracker would drop wait for its next recording."""
        if self.recording or not self.messages_need_recording:
            self._send_all()

    def _send_all(self) -> None:
        with self.lock:
            while self._messages:
                self._send_next()
                # A burst of messages can overflow the tracker's queue.
                self._clock.wait_until(self._clock.now_s() + 0.001)

    @abstractmethod
    def close_file(self) -> None:
        """Raises `LinkError` if the link is down."""

    def fetch(self, name: str, folder: Path) -> int:
        """Copy a closed data file into the folder, check the copy, and return its size."""
        raise NotImplementedError

    def poll(self, now_s: float) -> Floats:
        if not self.lock.acquire(blocking=False):
            return NO_SAMPLES
        try:
            if self.recording and (self._silent or not self.fault):
                self._read(now_s)
            rows, self._rows = self._rows, []
        finally:
            self.lock.release()
        return np.array(rows) if rows else NO_SAMPLES

    def on_frame(self, mouse_gaze_px: Point | None) -> None:
        return

    def calibrate(self) -> None:
        """A real tracker is calibrated through its screens."""
        return

    def _read(self, now_s: float) -> None:
        try:
            before = len(self._rows)
            self._stream()
            if len(self._rows) > before:
                self.streaming, self._heard_s = True, now_s
                if self._silent:
                    # During a long scan no one could have reconnected.
                    self.fault, self._silent, self.gaps = None, False, self.gaps + 1
            elif now_s - self._heard_s > SILENT_S and not self._silent:
                self.fault, self._silent = self._why_silent(), True
            if self._messages:
                self._send_next()
        except LinkError as error:
            self.fault, self._silent = str(error), False

    def _send_next(self) -> None:
        text, at_s = self._messages.popleft()
        if at_s is not None:
            # Data Viewer takes a leading number for the milliseconds since the event.
            text = f"{round(1000 * (self._clock.now_s() - at_s))} {text}"
        self._send(re.sub(r"[^ -~]|%", "_", text)[:MAX_MESSAGE])

    def _add(self, t_s: float, tracker_ms: float, gaze: Point | None, pupil: float) -> None:
        """Keep a sample whose `gaze` is in pixels from the top left, or None if it was lost."""
        # Setting the clocks against each other must not turn time back.
        t_s = max(t_s, self._newest_s)
        if self._in_gap:
            # Lost gaze at both ends, so that the gate distrusts even a short gap.
            self._in_gap = False
            for end_s in (self._newest_s, t_s):
                if math.isfinite(end_s):
                    self._rows.append((end_s, *_LOST, math.nan, math.nan))
        self._newest_s = t_s
        gaze_px = self.geometry.from_top_left(gaze) if gaze else _LOST
        self._rows.append((t_s, *gaze_px, pupil, tracker_ms))

    def _add_gap(self) -> None:
        self.gaps += 1
        self._in_gap = True

    def _stream(self) -> None:
        """The reader thread's drain."""
        self._drain()

    @abstractmethod
    def _connect(self, file_stem: str | None) -> None:
        """Sets `connected` as soon as there is something to disconnect."""

    @abstractmethod
    def _disconnect(self) -> None: ...

    @abstractmethod
    def _start(self) -> None: ...

    @abstractmethod
    def _stop(self) -> None: ...

    @abstractmethod
    def _drain(self) -> None: ...

    @abstractmethod
    def _send(self, text: str) -> None: ...

    @abstractmethod
    def _why_silent(self) -> str: ...


def _unique_stem() -> str:
    """Month, day and four random signs: an EyeLink allows eight, and overwrites a name in use."""
    signs = string.ascii_uppercase + string.digits
    return f"{date.today():%m%d}" + "".join(secrets.choice(signs) for _ in range(4))
