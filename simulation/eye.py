"""A simulated eye that tries to fixate, and an imperfect tracker that watches it."""

import math
import threading
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from ..engine.config.table import Table
from ..engine.gaze.buffer import NO_SAMPLES, make_samples
from ..engine.geometry import Floats, Geometry, Point

# The eye's path is drawn at random in blocks of this length, of which the latest are kept.
_BLOCK_S = 0.5
_BLOCKS_KEPT = 20
_BLINK_S = 0.15
# A fixation break is a glance of this length, in any direction, with a size in this range.
_BREAK_S = 0.3
_BREAK_SIZE_DEG = (2.5, 6)
# Three slow offsets, each a first-order autoregressive process: the eye's wander, the tracker's
# error and the tracker's drift. These are their time constants, in that order.
_TIME_CONSTANTS_S = np.array([[3.0], [3.0], [60.0]])
_DRIFT_ROW = 2

Spread = Annotated[float, Field(ge=0, le=5)]
_PerMinute = Annotated[float, Field(ge=0, le=60)]


class EyeTable(Table):
    """An observer file's keys for the eye and its tracker. Spreads are SDs along each axis.

    The defaults follow Experiment 2 of Ling et al. (2021).
    """

    # Reported gaze varies by 0.25 degrees between trials; a quarter of that variance is the eye.
    eye_wander_deg: Spread = 0.125
    tracker_error_deg: Spread = 0.215
    tracker_drift_deg: Spread = 0.47
    tracker_noise_deg: Spread = 0.055
    tracker_rate_hz: Literal[250, 500, 1000, 2000] = 1000
    # With the drift, these break fixation in about 8% of presentations.
    blinks_per_min: _PerMinute = 5.0
    breaks_per_min: _PerMinute = 5.0


class Eye:
    """An eye that tries to fixate `target_px`, and the `GazeSource` that tracks it.

    Positions are in pixels from the screen's centre, with y up. To "draw" is to sample at random.
    Blocks of its path are drawn in the order of time, so it does not matter who asks for one first.
    """

    def __init__(self, table: EyeTable, geometry: Geometry, rng: np.random.Generator) -> None:
        self.target_px: Point = (0.0, 0.0)
        self._table = table
        self._rng = rng
        self._rate_hz = table.tracker_rate_hz
        self._samples_per_block = round(_BLOCK_S * self._rate_hz)
        self._px_per_deg = geometry.px_per_deg()
        # The slow offsets' SDs, of shape (3, 1), and their x and y now, of shape (3, 2).
        sds_deg = [table.eye_wander_deg, table.tracker_error_deg, table.tracker_drift_deg]
        self._offset_sds_px = np.array(sds_deg)[:, None] * self._px_per_deg
        self._offsets_px = self._offset_sds_px * rng.standard_normal((3, 2))
        self._blocks: dict[int, Floats] = {}
        self._block_count = 0
        # The index of the first sample that `poll` has not returned, or None before any poll.
        self._next_sample: int | None = None
        # The frame thread asks where the eye is while the reader thread polls the tracker.
        self._lock = threading.Lock()

    def position_px(self, t_s: float) -> Point | None:
        """Return where the eye truly points at that time, or None in a blink."""
        block, row = divmod(int(t_s * self._rate_hz), self._samples_per_block)
        x_px, y_px = self._block(block)[row, :2].tolist()
        return None if math.isnan(x_px) else (self.target_px[0] + x_px, self.target_px[1] + y_px)

    def poll(self, now_s: float) -> Floats:
        """Return the tracker's samples since the last poll. Gaze is NaN in a blink."""
        end = int(now_s * self._rate_hz) + 1
        start = end - 1 if self._next_sample is None else self._next_sample
        if start >= end:
            return NO_SAMPLES
        self._next_sample = end
        per_block = self._samples_per_block
        reported_px = []
        for block in range(start // per_block, (end - 1) // per_block + 1):
            first = block * per_block
            reported_px.append(self._block(block)[max(0, start - first) : end - first, 2:])
        times_s = np.arange(start, end) / self._rate_hz
        return make_samples(times_s, np.concatenate(reported_px) + self.target_px)

    def on_frame(self, mouse_gaze_px: Point | None) -> None:
        """Do nothing: the mouse does not move this eye."""

    def calibrate(self) -> None:
        """Remove the drift that the tracker has built up, from the next block on."""
        with self._lock:
            self._offsets_px[_DRIFT_ROW] = 0

    def _block(self, index: int) -> Floats:
        """Return a block of the path, of shape (samples, 4), and draw it first if it is new.

        The columns are the true x and y and the reported x and y, in pixels from the target.
        """
        with self._lock:
            while self._block_count <= index:
                self._blocks[self._block_count] = self._draw_block()
                self._blocks.pop(self._block_count - _BLOCKS_KEPT, None)
                self._block_count += 1
            # A thread that stalled for longer than the blocks are kept gets the oldest.
            return self._blocks[max(index, self._block_count - _BLOCKS_KEPT)]

    def _draw_block(self) -> Floats:
        """Draw the next block: slow offsets, perhaps a glance and a blink, and tracker noise."""
        rng = self._rng
        table = self._table
        sample_count = self._samples_per_block
        # Each offset takes one autoregressive step in a block, and moves there in a straight line.
        correlation = np.exp(-_BLOCK_S / _TIME_CONSTANTS_S)
        before_px = self._offsets_px
        innovation_px = self._offset_sds_px * rng.standard_normal((3, 2))
        self._offsets_px = correlation * before_px + np.sqrt(1 - correlation**2) * innovation_px
        eye_px, error_px, drift_px = np.linspace(
            before_px, self._offsets_px, sample_count, endpoint=False, axis=1
        )
        if rng.random() < table.breaks_per_min / 60 * _BLOCK_S:
            angle = rng.uniform(0, 2 * np.pi)
            size_deg = rng.uniform(*_BREAK_SIZE_DEG)
            glance_deg = size_deg * np.array([np.cos(angle), np.sin(angle)])
            eye_px[self._random_span(_BREAK_S)] += glance_deg * self._px_per_deg
        if rng.random() < table.blinks_per_min / 60 * _BLOCK_S:
            eye_px[self._random_span(_BLINK_S)] = np.nan
        noise_px = rng.normal(0, table.tracker_noise_deg * self._px_per_deg, (sample_count, 2))
        return np.hstack([eye_px, eye_px + error_px + drift_px + noise_px])

    def _random_span(self, duration_s: float) -> slice:
        """Return the samples of a stretch of that duration, at a random place within a block."""
        length = round(duration_s * self._rate_hz)
        start = int(self._rng.integers(self._samples_per_block - length))
        return slice(start, start + length)
