"""A lock-free ring buffer of gaze samples: one writer, any number of readers."""

import numpy as np

from ..geometry import Floats

# A sample is a row of these. Lost gaze is NaN in x and y; so is whatever a source cannot give.
# `t_s` is on the run's clock and `tracker_ms` on the tracker's. Gaze counts from the screen's
# centre, with y up. `pupil` is in the tracker's own units.
COLUMNS = ("t_s", "x_px", "y_px", "pupil", "tracker_ms")
NO_SAMPLES: Floats = np.empty((0, len(COLUMNS)))
# How many samples a buffer holds by default: over two minutes at 2000 Hz.
DEFAULT_CAPACITY = 2**18


def make_samples(t_s: Floats, gaze_px: Floats) -> Floats:
    """Return samples of shape (n, 5) from times (n,) and positions (n, 2). The rest is NaN."""
    samples = np.full((len(t_s), len(COLUMNS)), np.nan)
    samples[:, 0] = t_s
    samples[:, 1:3] = gaze_px
    return samples


class SampleBuffer:
    """Holds the newest `capacity` samples. Samples are numbered from 0 in the order of writing.

    The writer claims rows, fills them, then publishes them. A reader copies published rows and
    afterwards drops any that the writer has claimed since, so it never returns a half-written row
    and never makes the writer wait.
    """

    def __init__(self, capacity: int = DEFAULT_CAPACITY) -> None:
        self._rows = np.zeros((capacity, len(COLUMNS)))
        # How many samples the writer has begun to write, and how many it has finished.
        self._claimed = 0
        self._published = 0

    def write(self, samples: Floats) -> None:
        """Append samples of shape (n, 5), overwriting the oldest once the buffer is full."""
        capacity = len(self._rows)
        end = self._published + len(samples)
        self._claimed = end
        kept = samples[-capacity:]
        first_row = (end - len(kept)) % capacity
        before_wrap = min(len(kept), capacity - first_row)
        self._rows[first_row : first_row + before_wrap] = kept[:before_wrap]
        if before_wrap < len(kept):
            self._rows[: len(kept) - before_wrap] = kept[before_wrap:]
        self._published = end

    def read(self, cursor: int, end: int | None = None) -> tuple[Floats, int, int]:
        """Copy the samples from number `cursor` up to `end`, or by default to the newest.

        Returns:
            The samples, of shape (n, 5); the cursor for the next read; and how many of the wanted
            samples had been overwritten. This runs in every frame, so the tuple is a plain one.
        """
        capacity = len(self._rows)
        if end is None:
            end = self._published
        start = cursor if end - cursor <= capacity else end - capacity
        first_row = start % capacity
        rows = self._rows[first_row : first_row + end - start].copy()
        after_wrap = end - start - len(rows)
        if after_wrap:
            rows = np.concatenate([rows, self._rows[:after_wrap]])
        # The writer may have gone on during the copy.
        oldest_intact = self._claimed - capacity
        if oldest_intact > start:
            rows = rows[oldest_intact - start :]
            start = min(end, oldest_intact)
        return rows, end, start - cursor
