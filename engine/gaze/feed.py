"""Moves samples from a gaze source into the sample buffer, and from there to the frame loop."""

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
# Two seconds at 2000 Hz, which is the highest rate that a rig can ask for.
_MAX_RECENT_SAMPLES = 4000


class GazeSource(Protocol):
    """Anything that gives gaze samples: a tracker, the mouse, a recording or a simulated eye."""

    def poll(self, now_s: float) -> Floats:
        """Return the new samples, oldest first, of shape (n, 5). Runs on the reader thread."""

    def on_frame(self, mouse_gaze_px: Point | None) -> None:
        """Take note of a frame. Runs on the frame thread, once the frame's input is in.

        `mouse_gaze_px` is where simulated gaze rests while the mouse steers a stimulus.
        """

    def calibrate(self) -> None:
        """Calibrate the source. Runs on the frame thread, never during a timed stimulus."""


@dataclass(slots=True)
class GazeBatch:
    """The samples that arrived during one frame."""

    # Shape (n, 5), with the `COLUMNS` of `buffer.py`.
    samples: Floats
    # The same as lists: for a frame's few samples, plain loops are quicker than NumPy.
    rows: list[list[float]]
    # How many samples before these were overwritten before they could be read.
    overrun: int
    # When the batch was read.
    now_s: float


class GazeFeed:
    """Polls a gaze source on a reader thread, and hands the frame loop a batch for each frame.

    Before `start` and after `close` there is no thread, and `read` polls the source itself.
    With no source, every batch is empty.
    """

    def __init__(
        self, source: GazeSource | None, clock: Clock, buffer: SampleBuffer | None = None
    ) -> None:
        self.tracked = source is not None
        self._source = source
        self._clock = clock
        self._buffer = buffer or SampleBuffer()
        # As of the latest `read`: the number of samples so far, the newest one's t_s, x_px and
        # y_px, and the time of that read.
        self.cursor = 0
        self.newest = [math.nan, math.nan, math.nan]
        self.read_s = math.nan
        self._thread: threading.Thread | None = None
        self._stopping = False
        self._failure: Exception | None = None

    def start(self) -> None:
        """Start the reader thread."""
        if self._source is not None:
            self._thread = threading.Thread(
                target=self._poll_until_closed,
                args=(self._source,),
                name="gaze-reader",
                daemon=True,
            )
            self._thread.start()

    def close(self) -> None:
        """Stop the reader thread, and wait for it to end."""
        self._stopping = True
        if self._thread is not None:
            self._thread.join()
            self._thread = None

    def calibrate(self) -> None:
        if self._source is not None:
            self._source.calibrate()

    def read(self, mouse_gaze_px: Point | None = None) -> GazeBatch:
        """Return the samples that have arrived since the last call.

        Raises `RunError` if the source has failed on the reader thread.
        """
        if self._source is None:
            return GazeBatch(NO_SAMPLES, [], 0, self._clock.now_s())
        if self._failure is not None:
            raise RunError(f"The gaze source failed: {self._failure}") from self._failure
        self._source.on_frame(mouse_gaze_px)
        if self._thread is None:
            self._poll(self._source)
        samples, self.cursor, overrun = self._buffer.read(self.cursor)
        rows = samples.tolist()
        if rows:
            self.newest = rows[-1][:3]
        self.read_s = self._clock.now_s()
        return GazeBatch(samples, rows, overrun, self.read_s)

    def between(self, start: int, end: int) -> Floats:
        """Return the samples from number `start` up to `end`, as far as the buffer has them."""
        samples, _, _ = self._buffer.read(max(0, start), end)
        return samples

    def recent(self, span_s: float) -> Floats:
        """Return the samples of the last `span_s`, which may be up to two seconds."""
        samples, _, _ = self._buffer.read(max(0, self.cursor - _MAX_RECENT_SAMPLES))
        return samples[samples[:, 0] >= self._clock.now_s() - span_s]

    def _poll(self, source: GazeSource) -> None:
        samples = source.poll(self._clock.now_s())
        if len(samples):
            self._buffer.write(samples)

    def _poll_until_closed(self, source: GazeSource) -> None:
        """Run the reader thread. A failure ends it, and is kept for `read` to raise."""
        try:
            while not self._stopping:
                self._poll(source)
                time.sleep(_POLL_SLEEP_S)
        except Exception as error:
            self._failure = error
