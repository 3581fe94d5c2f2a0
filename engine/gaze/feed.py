"""Moves samples from a gaze source into the ring, and from there to the frame loop."""

import math
import threading
import time
from dataclasses import dataclass
from typing import Protocol

from ..clock import Clock
from ..errors import RunError
from ..geometry import Floats, Point
from .buffer import NO_SAMPLES, SampleBuffer

# A reader that never sleeps takes the GIL from the frame thread and costs whole frames.
_POLL_SLEEP_S = 0.0005
_MOST_RECENT = 4000


class GazeSource(Protocol):
    def poll(self, now_s: float) -> Floats:
        """Every sample not yet handed over, oldest first. Runs on the reader thread."""

    def on_frame(self, mouse_gaze_px: Point | None) -> None:
        """Called on the frame thread once the frame's input is in."""

    def calibrate(self) -> None:
        """Called on the frame thread, never during a timed stimulus."""


@dataclass(slots=True)
class GazeBatch:
    samples: Floats
    # The same as lists: for a frame's few samples, plain loops are quicker than NumPy.
    rows: list[list[float]]
    overrun: int
    now_s: float


class GazeFeed:
    """Before `start` and after `close`, `read` polls the source itself."""

    def __init__(
        self, source: GazeSource | None, clock: Clock, ring: SampleBuffer | None = None
    ) -> None:
        self.tracked = source is not None
        self._source = source
        self._clock = clock
        self._ring = ring or SampleBuffer()
        # As of the latest `read`: the samples so far, the newest one's t, x and y, and the time.
        self.cursor = 0
        self.newest = [math.nan] * 3
        self.read_s = math.nan
        self._thread: threading.Thread | None = None
        self._stopping = False
        self._failure: Exception | None = None

    def start(self) -> None:
        if self._source is not None:
            self._thread = threading.Thread(
                target=self._stream, args=(self._source,), name="gaze-reader", daemon=True
            )
            self._thread.start()

    def close(self) -> None:
        self._stopping = True
        if self._thread is not None:
            self._thread.join()
            self._thread = None

    def calibrate(self) -> None:
        if self._source is not None:
            self._source.calibrate()

    def read(self, mouse_gaze_px: Point | None = None) -> GazeBatch:
        """The samples that have arrived since the last call."""
        if self._source is None:
            return GazeBatch(NO_SAMPLES, [], 0, self._clock.now_s())
        if self._failure is not None:
            raise RunError(f"The gaze source failed: {self._failure}") from self._failure
        self._source.on_frame(mouse_gaze_px)
        if self._thread is None:
            self._pump(self._source)
        samples, self.cursor, overrun = self._ring.read(self.cursor)
        if rows := samples.tolist():
            self.newest = rows[-1][:3]
        self.read_s = self._clock.now_s()
        return GazeBatch(samples, rows, overrun, self.read_s)

    def between(self, start: int, end: int) -> Floats:
        """Samples by their number, as far as the ring still has them."""
        return self._ring.read(max(0, start), end)[0]

    def recent(self, span_s: float) -> Floats:
        """The samples that are at most that old, up to two seconds."""
        samples = self._ring.read(max(0, self.cursor - _MOST_RECENT))[0]
        return samples[samples[:, 0] >= self._clock.now_s() - span_s]

    def _pump(self, source: GazeSource) -> None:
        samples = source.poll(self._clock.now_s())
        if len(samples):
            self._ring.write(samples)

    def _stream(self, source: GazeSource) -> None:
        try:
            while not self._stopping:
                self._pump(source)
                time.sleep(_POLL_SLEEP_S)
        except Exception as error:
            self._failure = error
