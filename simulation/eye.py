"""A simulated eye that tries to fixate, and an imperfect tracker that watches it."""

import math
import threading
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from ..engine.config.table import Table
from ..engine.gaze.buffer import NO_SAMPLES, make_samples
from ..engine.geometry import Floats, Geometry, Point

_BLOCK_S = 0.5
_BLINK_S = 0.15
_BREAK_S = 0.3
# How long the eye's wander, the tracker's error and its slow drift take to forget themselves.
_MEMORY_S = np.array([[3.0], [3.0], [60.0]])

Spread = Annotated[float, Field(ge=0, le=5)]
_PerMinute = Annotated[float, Field(ge=0, le=60)]


class EyeTable(Table):
    """Defaults follow Experiment 2 of Ling et al. (2021); spreads are SDs along each axis."""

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
    """Both the eye and its `GazeSource`. Its path is drawn in blocks, in the order of time."""

    def __init__(self, table: EyeTable, geometry: Geometry, rng: np.random.Generator) -> None:
        self.target_px: Point = (0.0, 0.0)
        self._table = table
        self._rng = rng
        self._rate_hz = table.tracker_rate_hz
        self._rows = round(_BLOCK_S * self._rate_hz)
        self._px_per_deg = geometry.px_per_deg()
        spreads_deg = [table.eye_wander_deg, table.tracker_error_deg, table.tracker_drift_deg]
        self._spreads_px = np.array(spreads_deg)[:, None] * self._px_per_deg
        self._slow_px = self._spreads_px * rng.standard_normal((3, 2))
        self._blocks: dict[int, Floats] = {}
        self._made = -1
        self._reported: int | None = None
        # The frame thread asks where the eye is while the reader thread polls the tracker.
        self._lock = threading.Lock()

    def position_px(self, t_s: float) -> Point | None:
        """Where the eye truly points; None in a blink."""
        block, row = divmod(int(t_s * self._rate_hz), self._rows)
        x_px, y_px = self._block(block)[row, :2].tolist()
        return None if math.isnan(x_px) else (self.target_px[0] + x_px, self.target_px[1] + y_px)

    def poll(self, now_s: float) -> Floats:
        end = int(now_s * self._rate_hz) + 1
        start = end - 1 if self._reported is None else self._reported
        if start >= end:
            return NO_SAMPLES
        self._reported = end
        parts = [
            self._block(block)[max(0, start - block * self._rows) : end - block * self._rows, 2:]
            for block in range(start // self._rows, (end - 1) // self._rows + 1)
        ]
        return make_samples(
            np.arange(start, end) / self._rate_hz, np.concatenate(parts) + self.target_px
        )

    def on_frame(self, mouse_gaze_px: Point | None) -> None:
        pass

    def calibrate(self) -> None:
        with self._lock:
            self._slow_px[2] = 0

    def _block(self, index: int) -> Floats:
        """Rows of true x and y, and reported x and y, relative to the target."""
        with self._lock:
            while self._made < index:
                self._made += 1
                self._blocks[self._made] = self._next_block()
                self._blocks.pop(self._made - 20, None)
            # A thread that stalled for longer than the blocks are kept gets the oldest.
            return self._blocks[max(index, self._made - 19)]

    def _next_block(self) -> Floats:
        rng, table, length_s = self._rng, self._table, _BLOCK_S
        kept = np.exp(-length_s / _MEMORY_S)
        before = self._slow_px
        fresh = self._spreads_px * rng.standard_normal((3, 2))
        self._slow_px = kept * before + np.sqrt(1 - kept**2) * fresh
        wander, error, drift = np.linspace(
            before, self._slow_px, self._rows, endpoint=False, axis=1
        )
        if rng.random() < table.breaks_per_min / 60 * length_s:
            angle, size_deg = rng.uniform(0, 2 * np.pi), rng.uniform(2.5, 6)
            glance_deg = size_deg * np.array([np.cos(angle), np.sin(angle)])
            wander[self._span(_BREAK_S)] += glance_deg * self._px_per_deg
        if rng.random() < table.blinks_per_min / 60 * length_s:
            wander[self._span(_BLINK_S)] = np.nan
        noise = rng.normal(0, table.tracker_noise_deg * self._px_per_deg, (self._rows, 2))
        return np.hstack([wander, wander + error + drift + noise])

    def _span(self, length_s: float) -> slice:
        length = round(length_s * self._rate_hz)
        start = int(self._rng.integers(self._rows - length))
        return slice(start, start + length)
