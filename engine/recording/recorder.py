"""Writes the run folder from a thread of its own, so that no frame waits for the disk."""

import os
import threading
from collections import deque
from contextlib import ExitStack
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from numpy.lib.recfunctions import unstructured_to_structured

from ..errors import InputError, RunError
from ..geometry import Floats
from ..stage import Event, Frame
from . import folder as names
from .arrays import FRAME, GAZE, GrowingArray

_T = TypeVar("_T")
_FLUSH_EVERY_S = 0.1


class Recorder:
    def __init__(self, folder: Path, protocol_toml: str) -> None:
        self.folder = folder
        self._files = ExitStack()
        try:
            names.require_unused(folder)
            folder.mkdir(parents=True, exist_ok=True)
            # Creating the journal is the claim on the folder: of two runs, only one can.
            self._journal = self._files.enter_context((folder / names.JOURNAL).open("xb"))
            names.write_whole(folder / names.PROTOCOL, protocol_toml)
            self._frame_file = GrowingArray(folder / names.FRAMES, FRAME)
            self._files.enter_context(self._frame_file.file)
            self._gaze_file = GrowingArray(folder / names.GAZE_SAMPLES, GAZE)
            self._files.enter_context(self._gaze_file.file)
        except OSError as error:
            self._files.close()
            raise InputError(
                f"{folder}: cannot be written: {error.strerror}. Give --out another folder."
            ) from None
        self._lines: deque[bytes] = deque()
        self._frames: deque[tuple[Any, ...]] = deque()
        self._gaze: deque[Floats] = deque()
        self._failure: Exception | None = None
        self._writing = threading.Lock()
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._write_behind, name="recorder", daemon=True)
        self._thread.start()

    def add_event(self, event: Event) -> None:
        # Encoded at once: the caller may go on to change a list that it has logged.
        self._lines.append(names.to_json(event).encode() + b"\n")

    def add_frame(self, frame: Frame, timed: bool, fixating: bool, samples: Floats) -> None:
        self._raise_failure()
        row = (frame.t_s, frame.late, timed, frame.focused, fixating, *frame.pointer_px)
        self._frames.append(row)
        self.add_gaze(samples)

    def add_gaze(self, samples: Floats) -> None:
        if len(samples):
            self._gaze.append(samples)

    def save_now(self) -> None:
        """Wait for the disk, before a call that may hold up every thread or crash the process."""
        with self._writing:
            self._raise_failure()
            self._flush()

    def close(self) -> None:
        self._closing.set()
        self._thread.join()
        self._raise_failure()

    def _raise_failure(self) -> None:
        if self._failure is not None:
            raise RunError(
                f"Writing to {self.folder} failed: {self._failure}. What was written is kept."
            ) from self._failure

    def _write_behind(self) -> None:
        try:
            with self._files:
                while not self._closing.wait(_FLUSH_EVERY_S):
                    self.save_now()
                self.save_now()
        except Exception as error:
            self._failure = error

    def _flush(self) -> None:
        if lines := _drain(self._lines):
            self._journal.writelines(lines)
            self._journal.flush()
            os.fsync(self._journal.fileno())
        if frames := _drain(self._frames):
            self._frame_file.append(np.array(frames, dtype=FRAME))
        if gaze := _drain(self._gaze):
            self._gaze_file.append(unstructured_to_structured(np.concatenate(gaze), GAZE))


def _drain(queue: deque[_T]) -> list[_T]:
    return [queue.popleft() for _ in range(len(queue))]
