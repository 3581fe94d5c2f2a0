"""Writes the run folder from a thread of its own, so that no frame waits for the disk."""

import errno
import threading
import time
from collections import deque
from collections.abc import Callable
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from ..config.files import is_held, patiently
from ..errors import InputError, RunError
from ..frame import Event, Frame
from ..gaze.buffer import COLUMNS
from ..geometry import Floats
from ..system import sync_folder
from . import folder as names
from .arrays import FRAME, GAZE, GrowingArray, Journal
from .claims import Claim
from .held import HeldError, removing
from .recorded import Recorded

_T = TypeVar("_T")
_FLUSH_EVERY_S = 0.1
_SYNC_EVERY_S = 0.5
_FOLDER_MOVED = (
    "The run folder was moved or deleted during the run, and the recording was put back whole. "
    "A copy under another name ends early, but may hold a tracker's file."
)
_ADVICE = "Record into a folder that no sync client or other program changes."


class Recorder:
    """What the disk refuses stays in memory and is tried again; `trouble` says why.

    A file that another program replaces, moves or deletes is put back from the one still open.
    """

    def __init__(self, folder: Path, start: str | Recorded, claim: Claim | None = None) -> None:
        """`start` is the protocol of a new run, or the run to go on with."""
        self.folder, self._claim = folder, claim
        self.trouble: str | None = None
        self.cure = ""
        try:
            with ExitStack() as files:
                self._create(start, files) if isinstance(start, str) else self._reopen(start, files)
                self._files = files.pop_all()
        except OSError as error:
            raise unwritable(folder, error, new=isinstance(start, str)) from None
        # Each warning, and whether the journal has it.
        self._warnings: dict[str, bool] = {}
        self._latest = {"frame": 0, "t_s": 0.0}
        if not isinstance(start, str):
            self._note_time(start.events[-1])
        self._lines: deque[bytes] = deque()
        self._frames: deque[tuple[Any, ...]] = deque()
        self._gaze: deque[Floats] = deque()
        self._logged = self._saved = self._last_answer = self._frames_due = 0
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
        self._note_time(event)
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
                try:
                    self._flush()
                except FileNotFoundError:
                    # The folder went while it was being written. This time that is noticed first.
                    self._flush()
            except OSError as error:
                self.cure = _cure(error)
                named = f"{error.filename}: " if error.filename else ""
                self.trouble = named + (error.strerror or str(error))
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
        self._journal = files.enter_context(closing(Journal(folder / names.JOURNAL)))
        self._protocol = protocol_toml.encode()
        names.write_whole(folder / names.PROTOCOL, self._protocol)
        self._open_arrays(files, None, None)
        self._frame_file.sync()
        self._gaze_file.sync()
        sync_folder(folder)
        sync_folder(folder.resolve().parent)

    def _reopen(self, run: Recorded, files: ExitStack) -> None:
        self._protocol = patiently((self.folder / names.PROTOCOL).read_bytes)
        # They would pass for this run's outcome, were it killed again.
        with removing(self.folder / name for name in names.OUTCOME):
            self._open_arrays(files, len(run.frames), len(run.gaze))
            self._pad_frames(run.next_frame)
            journal = Journal(self.folder / names.JOURNAL, run.journal_bytes)
            self._journal = files.enter_context(closing(journal))

    def _pad_frames(self, count: int) -> None:
        """A row's place is its frame's number, also where some rows are lost."""
        lost = np.zeros(count - self._frame_file.rows, self._frame_file.dtype)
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

    def _note_time(self, event: Event) -> None:
        self._latest = {key: event.get(key, last) for key, last in self._latest.items()}

    def _warn(self, what: str) -> None:
        self._warnings.setdefault(what, False)

    def _restore_folder(self) -> None:
        if not self.folder.is_dir():
            self.folder.mkdir(parents=True, exist_ok=True)
            self._warn(_FOLDER_MOVED)
        if self._claim:
            self._claim.renew()

    def _put_back(self, name: str, write: Callable[[], None]) -> None:
        self._restore_folder()
        write()
        sync_folder(self.folder)
        if _FOLDER_MOVED not in self._warnings:
            self._warn(f"{name} was changed or removed during the run, and was put back whole.")

    def _differs(self, name: str, own: bytes | bytearray) -> bool:
        """What someone else has written in the file is kept beside it."""
        try:
            found = (self.folder / name).read_bytes()
        except (FileNotFoundError, NotADirectoryError):
            return True
        except OSError as error:
            if is_held(error):
                return False
            raise
        if not own.startswith(found):
            self._restore_folder()
            names.write_whole(self.folder / f"{name}.replaced", found)
        return found != own

    def _mend_journal(self) -> None:
        journal = self._journal
        if journal.displaced:
            self._differs(names.JOURNAL, journal.content)
            self._put_back(names.JOURNAL, journal.put_back)
        elif journal.cut:
            self._put_back(names.JOURNAL, journal.rewrite)

    def _mend_arrays(self) -> None:
        for file in (self._frame_file, self._gaze_file):
            if file.displaced:
                self._put_back(file.path.name, file.put_back)
            if file.cut:
                self._warn(f"{file.path.name} was cut short during the run, and has lost rows.")
                if file is self._frame_file:
                    self._frames_due = max(self._frames_due, file.rows)
                file.drop_lost_rows()
        if self._frames_due > self._frame_file.rows:
            self._pad_frames(self._frames_due)

    def _mend_protocol(self) -> None:
        if self._differs(names.PROTOCOL, self._protocol):
            path = self.folder / names.PROTOCOL
            self._put_back(path.name, lambda: names.write_whole(path, self._protocol))

    def _log_warnings(self) -> None:
        # Never before the record that opens the run.
        for what, logged in self._warnings.items():
            if self._journal.content and not logged:
                text = f"{what} {_ADVICE}"
                line = names.to_json({"event": "warning", **self._latest, "text": text}) + "\n"
                self._journal.append_bytes(line.encode(), sync=True)
                self._warnings[what] = True

    def _flush(self) -> None:
        # The journal goes first: on a disk that is filling up, answers matter most.
        self._mend_journal()
        if lines := _waiting(self._lines):
            self._journal.append_bytes(b"".join(lines), sync=True)
            _drop(self._lines, len(lines))
            self._saved += len(lines)
        self._mend_arrays()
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
            self._restore_folder()
            self._mend_protocol()
            self._synced_s = time.monotonic()
        if self._closing and self._differs(names.JOURNAL, self._journal.content):
            journal = self._journal
            self._put_back(
                names.JOURNAL, journal.put_back if journal.displaced else journal.rewrite
            )
        self._log_warnings()


def unwritable(folder: Path, error: OSError, *, new: bool) -> InputError:
    if isinstance(error, HeldError):
        return InputError(f"{error.filename}: {error.strerror}.")
    cure = "Give --out another folder." if new else "Try a copy of it."
    if not new and is_held(error) and error.filename:
        cure = f"If another program has {error.filename} open, close it there. Or try a copy of it."
    return InputError(f"{folder}: cannot be written: {error.strerror}. {cure}")


def _cure(error: OSError) -> str:
    if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
        return "Nothing is lost so far. Make room on the disk."
    if is_held(error) or isinstance(error, BlockingIOError):
        return "Nothing is lost so far. Close any program that uses the run folder."
    return "What is not yet saved is kept in memory. Check the drive and its connection."


def _waiting(queue: deque[_T]) -> deque[_T]:
    # One call, so that the frame thread cannot add to it halfway.
    return queue.copy()


def _drop(queue: deque[_T], count: int) -> None:
    for _ in range(count):
        queue.popleft()
