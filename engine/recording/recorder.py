"""Writes the run folder from a thread of its own, so that no frame waits for the disk."""

import threading
import time
from collections import deque
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from ..errors import InputError, RunError
from ..gaze.ring import COLUMNS
from ..geometry import Floats
from ..stage import Event, Frame
from ..system import sync_folder
from . import folder as names
from .arrays import FRAME, GAZE, GrowingArray, GrowingFile
from .recorded import Recorded

_T = TypeVar("_T")
_FLUSH_EVERY_S = 0.1
_SYNC_EVERY_S = 0.5


class Recorder:
    """What the disk refuses stays in memory and is tried again; `trouble` says why."""

    def __init__(self, folder: Path, start: str | Recorded) -> None:
        """`start` is the protocol of a new run, or the run to go on with."""
        self.folder = folder
        self.trouble: str | None = None
        try:
            with ExitStack() as files:
                self._create(start, files) if isinstance(start, str) else self._reopen(start, files)
                self._files = files.pop_all()
        except OSError as error:
            cure = "Give --out another folder." if isinstance(start, str) else "Try a copy of it."
            raise InputError(f"{folder}: cannot be written: {error.strerror}. {cure}") from None
        self._lines: deque[bytes] = deque()
        self._frames: deque[tuple[Any, ...]] = deque()
        self._gaze: deque[Floats] = deque()
        self._logged = self._saved = self._last_answer = 0
        self._synced_s = time.monotonic()
        self._failure: Exception | None = None
        self._closing = False
        self._writing = threading.Lock()
        self._wake = threading.Event()
        self._thread = threading.Thread(target=self._write_behind, name="recorder", daemon=True)
        self._thread.start()

    @property
    def answers_saved(self) -> bool:
        return self._saved >= self._last_answer

    def add_event(self, event: Event, *, answer: bool = False) -> None:
        # Encoded at once: the caller may go on to change a list that it has logged.
        self._lines.append(names.to_json(event).encode() + b"\n")
        self._logged += 1
        if answer:
            self._last_answer = self._logged
            self._wake.set()

    def add_frame(
        self, frame: Frame, timed: bool, fixating: bool, samples: Floats, age_ms: float
    ) -> None:
        if self._failure is not None:
            raise self._failure
        x_px, y_px = frame.pointer_px
        self._frames.append(
            (frame.t_s, frame.late, timed, frame.focused, fixating, x_px, y_px, age_ms)
        )
        self.add_gaze(samples)

    def add_gaze(self, samples: Floats) -> None:
        if len(samples):
            self._gaze.append(samples)

    def save_now(self) -> None:
        """Wait for the disk, before a call that may hold up every thread or crash the process."""
        with self._writing:
            try:
                self._flush()
            except OSError as error:
                self.trouble = error.strerror or str(error)
            else:
                self.trouble = None

    def close(self) -> None:
        self._closing = True
        self._wake.set()
        self._thread.join()
        with self._files:
            self.save_now()
        if self.trouble:
            raise RunError(
                f"Writing to {self.folder} failed: {self.trouble}. What was written is kept, "
                "and `resume` goes on from there."
            )

    def _create(self, protocol_toml: str, files: ExitStack) -> None:
        folder = self.folder
        names.require_unused(folder)
        folder.mkdir(parents=True, exist_ok=True)
        # Of two new runs, only one can create the journal.
        self._journal = files.enter_context(closing(GrowingFile(folder / names.JOURNAL)))
        names.write_whole(folder / names.PROTOCOL, protocol_toml)
        self._open_arrays(files, None, None)
        self._frame_file.sync()
        self._gaze_file.sync()
        sync_folder(folder)
        sync_folder(folder.resolve().parent)

    def _reopen(self, run: Recorded, files: ExitStack) -> None:
        # They would pass for this run's outcome, were it killed again.
        for name in (names.RESULT, names.TRIALS, names.REPORT):
            (self.folder / name).unlink(missing_ok=True)
        journal = GrowingFile(self.folder / names.JOURNAL, run.journal_bytes)
        self._journal = files.enter_context(closing(journal))
        self._open_arrays(files, len(run.frames), len(run.gaze))
        # A row's place is its frame's number, also where a power cut has taken some.
        lost = np.zeros(run.next_frame - len(run.frames), self._frame_file.dtype)
        lost["t_s"] = np.nan
        self._frame_file.append(lost)

    def _open_arrays(self, files: ExitStack, frames: int | None, samples: int | None) -> None:
        frame_file = GrowingArray(self.folder / names.FRAMES, FRAME, frames)
        self._frame_file = files.enter_context(closing(frame_file))
        gaze_file = GrowingArray(self.folder / names.GAZE_SAMPLES, GAZE, samples)
        self._gaze_file = files.enter_context(closing(gaze_file))

    def _write_behind(self) -> None:
        try:
            while not self._closing:
                self._wake.wait(_FLUSH_EVERY_S)
                self._wake.clear()
                self.save_now()
        except Exception as error:
            self._failure = error

    def _flush(self) -> None:
        # The journal goes first: on a disk that is filling up, answers matter most.
        if lines := _waiting(self._lines):
            self._journal.append_bytes(b"".join(lines), sync=True)
            _drop(self._lines, len(lines))
            self._saved += len(lines)
        if frames := _waiting(self._frames):
            # The file of an earlier format may have fewer fields.
            rows, dtype = np.array(list(frames), FRAME), self._frame_file.dtype
            self._frame_file.append(
                rows if dtype == FRAME else rows[list(dtype.names or ())].astype(dtype)
            )
            _drop(self._frames, len(frames))
        if gaze := _waiting(self._gaze):
            samples = np.concatenate(gaze)
            rows = np.empty(len(samples), GAZE)
            for column, name in enumerate(COLUMNS):
                rows[name] = samples[:, column]
            self._gaze_file.append(rows)
            _drop(self._gaze, len(gaze))
        if self._closing or self.trouble or time.monotonic() - self._synced_s >= _SYNC_EVERY_S:
            self._frame_file.sync()
            self._gaze_file.sync()
            self._synced_s = time.monotonic()


def _waiting(queue: deque[_T]) -> deque[_T]:
    # One call, so that the frame thread cannot add to it halfway.
    return queue.copy()


def _drop(queue: deque[_T], count: int) -> None:
    for _ in range(count):
        queue.popleft()
