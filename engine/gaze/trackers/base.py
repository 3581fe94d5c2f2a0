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
MAX_SILENCE_S = 1.0
_MAX_MESSAGE_LENGTH = 120
# A burst of messages can overflow the tracker's queue.
_MESSAGE_PAUSE_S = 0.001
# Anything but printable ASCII, and the percent sign.
_UNSAFE_IN_MESSAGE = r"[^ -~]|%"
_LOST_GAZE = (math.nan, math.nan)


class LinkError(Exception):
    """The tracker cannot be used. The message says why, and what to do."""


@dataclass(frozen=True)
class TrackerPlan:
    """What a run asks of its tracker."""

    rig: Rig
    # "left" or "right". None is whichever eye the tracker is set to, for a check of the link.
    eye: str | None
    # The pattern of calibration targets, such as "HV9".
    pattern: str
    # The proportions of the screen's width and height that the targets span.
    area: Point
    other_eye_covered: bool = False


class Tracker(ABC):
    """A real eye tracker as a `GazeSource`. A subclass supplies the calls to one make of tracker.

    `poll` runs on the reader thread and `message` on any thread. The other methods may block, and
    run on the frame thread between stimuli.
    """

    name: ClassVar[str]
    # Whether its data files can be copied to this computer.
    hands_over_files: ClassVar[bool] = False
    # Whether it sends no samples before its first calibration.
    silent_until_calibrated: ClassVar[bool] = False
    # Whether it drops the messages that it gets while it is not recording.
    messages_need_recording: ClassVar[bool] = False

    def __init__(self, plan: TrackerPlan, clock: Clock) -> None:
        self.plan = plan
        self.geometry = plan.rig.geometry
        # Held for every use of the link.
        self.lock = threading.RLock()
        self.connected = False
        self.recording = False
        # Whether a sample has come since recording last started.
        self.streaming = False
        # Why samples have stopped coming, or None if they have not.
        self.fault: str | None = None
        # The names of the data files that were opened on the tracker's computer.
        self.files: list[str] = []
        self.version = ""
        # The settings that the tracker accepted on this connection.
        self.sent: dict[str, str] = {}
        # The settings that it had when it was connected. None means that it did not answer.
        self.found: dict[str, str | None] = {}
        # How often samples went missing on the link.
        self.gaps = 0
        self.warnings: list[str] = []
        self._clock = clock
        # Each message that waits to be sent, with the local time of its event if it has one.
        self._messages: deque[tuple[str, float | None]] = deque()
        # The samples for the next `poll`, with the `COLUMNS` of `buffer.py`.
        self._samples: list[tuple[float, float, float, float, float]] = []
        # The timestamp of the newest sample, and the time at which a sample last arrived.
        self._newest_s = -math.inf
        self._last_arrival_s = 0.0
        self._gap_before_next_sample = False
        # Whether `fault` is only silence, which may end by itself, and not a broken link.
        self._silent = False

    def connect(self, *, with_file: bool = True) -> None:
        """Connect, or connect again, and configure. Each connection gets a data file of its own."""
        with self.lock:
            self.close()
            self.fault = None
            self._silent = False
            self._messages.clear()
            self.sent = {}
            self.found = {}
            try:
                self._connect(_unique_file_stem() if with_file else None)
            except LinkError:
                self.close()
                raise

    def start(self) -> None:
        """Start recording, unless the tracker is recording already."""
        with self.lock:
            if not self.recording:
                self._start_recording()
                self.recording = True
                self.streaming = False
                self._last_arrival_s = self._clock.now_s()

    def stop(self) -> None:
        """Stop recording. Samples still on their way are kept for the next `poll`."""
        with self.lock:
            if self.recording:
                self.recording = False
                self._collect_samples()
                self._send_all_messages()
                self._stop_recording()
                self._collect_samples()

    def end_trial(self) -> None:
        """Send the trial's messages. A tracker that expects a recording per trial stops instead."""
        self.send_messages()

    def close(self) -> None:
        """Stop recording if the link allows, and disconnect."""
        with self.lock:
            if self.connected:
                with suppress(LinkError):
                    self.stop()
                self.connected = False
                self.recording = False
                self._disconnect()

    def message(self, text: str, at_s: float | None = None) -> None:
        """Queue a line for the tracker's own file. With `at_s` it is dated to that local time."""
        self._messages.append((text, at_s))

    def send_messages(self) -> None:
        """Send the queued messages. If the tracker would drop them, they wait for a recording."""
        if self.recording or not self.messages_need_recording:
            self._send_all_messages()

    @abstractmethod
    def close_file(self) -> None:
        """Stop recording and close the data file. Raises `LinkError` if the link is down."""

    def fetch(self, name: str, folder: Path) -> int:
        """Copy a closed data file into the folder, check the copy, and return its size in bytes."""
        raise NotImplementedError

    def poll(self, now_s: float) -> Floats:
        """Return the new samples, of shape (n, 5), or none while another thread uses the link."""
        if not self.lock.acquire(blocking=False):
            return NO_SAMPLES
        try:
            if self.recording and (self._silent or not self.fault):
                self._service_link(now_s)
            samples = self._samples
            self._samples = []
        finally:
            self.lock.release()
        return np.array(samples) if samples else NO_SAMPLES

    def on_frame(self, mouse_gaze_px: Point | None) -> None:
        return

    def calibrate(self) -> None:
        """Do nothing: a real tracker is calibrated through its set-up screens."""
        return

    def _service_link(self, now_s: float) -> None:
        """Collect samples, keep `fault` up to date, and send at most one queued message."""
        try:
            count_before = len(self._samples)
            self._collect_on_reader_thread()
            if len(self._samples) > count_before:
                self.streaming = True
                self._last_arrival_s = now_s
                if self._silent:
                    # Carry on without being asked: during a long scan no one could reconnect.
                    self.fault = None
                    self._silent = False
                    self.gaps += 1
            elif now_s - self._last_arrival_s > MAX_SILENCE_S and not self._silent:
                self.fault = self._explain_silence()
                self._silent = True
            if self._messages:
                self._send_next_message()
        except LinkError as error:
            self.fault = str(error)
            self._silent = False

    def _send_all_messages(self) -> None:
        with self.lock:
            while self._messages:
                self._send_next_message()
                self._clock.wait_until(self._clock.now_s() + _MESSAGE_PAUSE_S)

    def _send_next_message(self) -> None:
        text, at_s = self._messages.popleft()
        if at_s is not None:
            # Data Viewer takes a leading number for the milliseconds since the event.
            age_ms = round(1000 * (self._clock.now_s() - at_s))
            text = f"{age_ms} {text}"
        self._send_message(re.sub(_UNSAFE_IN_MESSAGE, "_", text)[:_MAX_MESSAGE_LENGTH])

    def _add_sample(self, t_s: float, tracker_ms: float, gaze: Point | None, pupil: float) -> None:
        """Keep a sample for `poll`. `gaze` is in pixels from the top left, or None if lost."""
        # Synchronising the clocks again must not turn time back.
        t_s = max(t_s, self._newest_s)
        if self._gap_before_next_sample:
            self._gap_before_next_sample = False
            # Put lost gaze at both ends, so that the gate distrusts even a short gap.
            for end_s in (self._newest_s, t_s):
                if math.isfinite(end_s):
                    self._samples.append((end_s, math.nan, math.nan, math.nan, math.nan))
        self._newest_s = t_s
        x_px, y_px = self.geometry.from_top_left(gaze) if gaze else _LOST_GAZE
        self._samples.append((t_s, x_px, y_px, pupil, tracker_ms))

    def _add_gap(self) -> None:
        """Note that samples have gone missing before the next one."""
        self.gaps += 1
        self._gap_before_next_sample = True

    def _collect_on_reader_thread(self) -> None:
        """Collect samples during a recording. A subclass may ask less often, or do more."""
        self._collect_samples()

    @abstractmethod
    def _connect(self, file_stem: str | None) -> None:
        """Open the link, configure the tracker, and open a data file if a stem is given.

        Set `connected` as soon as there is something to disconnect.
        """

    @abstractmethod
    def _disconnect(self) -> None: ...

    @abstractmethod
    def _start_recording(self) -> None: ...

    @abstractmethod
    def _stop_recording(self) -> None: ...

    @abstractmethod
    def _collect_samples(self) -> None:
        """Pass each sample that the tracker has ready to `_add_sample`."""

    @abstractmethod
    def _send_message(self, text: str) -> None:
        """Write a line into the tracker's own file."""

    @abstractmethod
    def _explain_silence(self) -> str:
        """Return what to tell the experimenter when no samples come."""


def _unique_file_stem() -> str:
    """Return a name for a data file: the month, the day, and four random letters or digits.

    An EyeLink allows eight characters, and overwrites a file whose name is used again.
    """
    characters = string.ascii_uppercase + string.digits
    return f"{date.today():%m%d}" + "".join(secrets.choice(characters) for _ in range(4))
