"""Writes the run folder from a thread of its own, so that no frame waits for the disk."""

import json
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
_FLUSH_EVERY_S = 0.2


class Recorder:
    def __init__(self, folder: Path, protocol_toml: str) -> None:
        self._folder = folder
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
        self._events: deque[Event] = deque()
        self._frames: deque[tuple[Any, ...]] = deque()
        self._gaze: deque[Floats] = deque()
        self._failure: Exception | None = None
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._write_behind, name="recorder", daemon=True)
        self._thread.start()

    def add_event(self, event: Event) -> None:
        self._events.append(event)

    def add_frame(self, frame: Frame, timed: bool, fixating: bool, samples: Floats) -> None:
        self._raise_failure()
        row = (frame.t_s, frame.late, timed, frame.focused, fixating, *frame.pointer_px)
        self._frames.append(row)
        if len(samples):
            self._gaze.append(samples)

    def close(self) -> None:
        self._closing.set()
        self._thread.join()
        self._raise_failure()

    def _raise_failure(self) -> None:
        if self._failure is not None:
            raise RunError(
                f"Writing to {self._folder} failed: {self._failure}. What was written is kept."
            ) from self._failure

    def _write_behind(self) -> None:
        try:
            with self._files:
                while not self._closing.wait(_FLUSH_EVERY_S):
                    self._flush()
                self._flush()
        except Exception as error:
            self._failure = error

    def _flush(self) -> None:
        if events := _drain(self._events):
            for event in events:
                line = json.dumps(event, ensure_ascii=False, allow_nan=False, default=_plain)
                self._journal.write(line.encode() + b"\n")
            self._journal.flush()
            os.fsync(self._journal.fileno())
        if frames := _drain(self._frames):
            self._frame_file.append(np.array(frames, dtype=FRAME))
        if gaze := _drain(self._gaze):
            self._gaze_file.append(unstructured_to_structured(np.concatenate(gaze), GAZE))


def _drain(queue: deque[_T]) -> list[_T]:
    return [queue.popleft() for _ in range(len(queue))]


def _plain(value: object) -> Any:
    if isinstance(value, np.generic | np.ndarray):
        return value.tolist()
    raise TypeError(f"a {type(value).__name__} cannot go into the journal")
