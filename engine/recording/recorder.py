"""Writes the run folder from a thread of its own, so that no frame waits for the disk."""

import errno
import threading
import time
from collections import deque
from contextlib import closing
from pathlib import Path
from typing import TypeVar

import numpy as np

from ..config.files import is_held
from ..errors import InputError, RunError
from ..frame import Event, Frame
from ..gaze.buffer import COLUMNS
from ..geometry import Floats
from .arrays import FRAME, GAZE
from .claims import Claim
from .folder import to_json
from .held import HeldError
from .recorded import Recorded
from .run_files import RunFiles

_T = TypeVar("_T")
# The fields of `FRAME`. One is made in every frame, so it is a plain tuple.
_FrameRow = tuple[float, bool, bool, bool, bool, float, float, float]

_WRITE_EVERY_S = 0.1
# For frames and gaze. The journal is synced at every write.
_SYNC_EVERY_S = 0.5


class Recorder:
    """Queues a run's events, frames and gaze, and writes them ten times a second.

    What the disk refuses stays in memory and is tried again. A file that another program replaces,
    moves or deletes is put back.

    Attributes:
        folder: The run folder.
        trouble: Why the latest write failed, or None if it did not.
        cure: What the experimenter can do about that.
    """

    def __init__(self, folder: Path, start: str | Recorded, claim: Claim | None = None) -> None:
        """Open the files, where `start` is the protocol of a new run or the run to resume."""
        self.folder = folder
        self.trouble: str | None = None
        self.cure = ""
        try:
            self._files = RunFiles(folder, start, claim)
        except OSError as error:
            raise unwritable(folder, error, new=isinstance(start, str)) from None
        # Those of the latest event, for dating a warning about the files.
        self._frame_and_time = {"frame": 0, "t_s": 0.0}
        if not isinstance(start, str):
            self._note_time(start.events[-1])

        # The frame thread appends to these. An item leaves only once it has been written.
        self._lines: deque[bytes] = deque()
        self._frames: deque[_FrameRow] = deque()
        self._gaze: deque[Floats] = deque()
        self.logged_bytes = 0 if isinstance(start, str) else start.journal_bytes
        self._events_logged = 0
        self._events_saved = 0
        self._events_up_to_last_response = 0

        self._synced_s = time.monotonic()
        # What has ended the writing thread, to be raised on the frame thread.
        self._failure: Exception | None = None
        self._closing = False
        self._write_lock = threading.Lock()
        self._wake = threading.Event()
        self._thread = threading.Thread(
            target=self._write_until_closed, name="recorder", daemon=True
        )
        self._thread.start()

    @property
    def responses_saved(self) -> bool:
        """Whether every event that was added as an `answer` is on the disk."""
        return self._events_saved >= self._events_up_to_last_response

    def add_event(self, event: Event, *, is_response: bool = False) -> None:
        """Queue a record for the journal. A response, such as a trial's row, is written at once."""
        # Encoded now, as the caller may go on to change a list that it has logged.
        line = to_json(event).encode() + b"\n"
        self._lines.append(line)
        self.logged_bytes += len(line)
        self._note_time(event)
        self._events_logged += 1
        if is_response:
            self._events_up_to_last_response = self._events_logged
            self._wake.set()

    def add_frame(
        self, frame: Frame, samples: Floats, age_ms: float, *, timed: bool, fixating: bool
    ) -> None:
        """Queue a frame's row and its new gaze samples. `age_ms` is the row's `gaze_age_ms`."""
        if self._failure is not None:
            raise self._failure
        x_px, y_px = frame.pointer_px
        self._frames.append(
            (frame.t_s, frame.late, timed, frame.focused, fixating, x_px, y_px, age_ms)
        )
        self.add_gaze(samples)

    def add_gaze(self, samples: Floats) -> None:
        """Queue gaze samples, of shape (samples, `COLUMNS`)."""
        if len(samples):
            self._gaze.append(samples)

    def save_now(self) -> None:
        """Write all that is queued, and wait for the disk. A failure sets `trouble` and `cure`.

        Call it before anything that may hold up every thread or crash the process.
        """
        with self._write_lock:
            try:
                try:
                    self._write_queued()
                except FileNotFoundError:
                    # The folder went while it was being written. This time that is noticed first.
                    self._write_queued()
            except OSError as error:
                self.cure = _advice_on(error)
                reason = error.strerror or str(error)
                self.trouble = f"{error.filename}: {reason}" if error.filename else reason
            else:
                self.trouble = None

    def close(self) -> None:
        """Write what is left and close the files. Raises `RunError` if that write fails."""
        self._closing = True
        self._wake.set()
        self._thread.join()
        with closing(self._files):
            self.save_now()
        if self.trouble:
            raise RunError(
                f"Writing to {self.folder} failed: {self.trouble}. What was written is kept, "
                "and `resume` goes on from there."
            )

    def _note_time(self, event: Event) -> None:
        self._frame_and_time = {
            key: event.get(key, previous) for key, previous in self._frame_and_time.items()
        }

    def _write_until_closed(self) -> None:
        try:
            while not self._closing:
                self._wake.wait(_WRITE_EVERY_S)
                self._wake.clear()
                self.save_now()
        except Exception as error:
            self._failure = error

    def _write_queued(self) -> None:
        """Repair each file if need be, and append what is queued for it."""
        files = self._files
        # The journal goes first: on a disk that is filling up, responses matter most.
        files.repair_journal()
        self._write_events()
        files.repair_arrays()
        self._write_frames()
        self._write_gaze()
        if self._closing or self.trouble or time.monotonic() - self._synced_s >= _SYNC_EVERY_S:
            files.frames.sync()
            files.gaze.sync()
            files.repair_folder()
            files.repair_protocol()
            self._synced_s = time.monotonic()
        if self._closing:
            files.repair_journal_content()
        files.log_warnings(self._frame_and_time)

    def _write_events(self) -> None:
        if lines := _snapshot(self._lines):
            self._files.journal.append_bytes(b"".join(lines), sync=True)
            _drop_first(self._lines, len(lines))
            self._events_saved += len(lines)

    def _write_frames(self) -> None:
        if frames := _snapshot(self._frames):
            file = self._files.frames
            rows = np.array(list(frames), FRAME)
            # The file of an earlier format may have fewer fields.
            if file.dtype != FRAME:
                rows = rows[list(file.dtype.names or ())].astype(file.dtype)
            file.append(rows)
            _drop_first(self._frames, len(frames))

    def _write_gaze(self) -> None:
        if batches := _snapshot(self._gaze):
            samples = np.concatenate(batches)
            rows = np.empty(len(samples), GAZE)
            for column, name in enumerate(COLUMNS):
                rows[name] = samples[:, column]
            self._files.gaze.append(rows)
            _drop_first(self._gaze, len(batches))


def unwritable(folder: Path, error: OSError, *, new: bool) -> InputError:
    """Return the error for a folder, of a `new` run or an old one, that cannot be written."""
    if isinstance(error, HeldError):
        return InputError(f"{error.filename}: {error.strerror}.")
    if new:
        fix = "Give --out another folder."
    elif is_held(error) and error.filename:
        fix = f"If another program has {error.filename} open, close it there. Or try a copy of it."
    else:
        fix = "Try a copy of it."
    return InputError(f"{folder}: cannot be written: {error.strerror}. {fix}")


def _advice_on(error: OSError) -> str:
    """Return what the experimenter can do about a write that failed during the run."""
    if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
        return "Nothing is lost so far. Make room on the disk."
    if is_held(error) or isinstance(error, BlockingIOError):
        return "Nothing is lost so far. Close any program that uses the run folder."
    return "What is not yet saved is kept in memory. Check the drive and its connection."


def _snapshot(queue: deque[_T]) -> deque[_T]:
    """Copy a queue in one call, so that the frame thread cannot add to it halfway."""
    return queue.copy()


def _drop_first(queue: deque[_T], count: int) -> None:
    for _ in range(count):
        queue.popleft()
