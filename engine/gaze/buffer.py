"""A lock-free ring of gaze samples: one writer, any number of readers."""

import numpy as np

from ..geometry import Floats

# A sample is a row of these. Lost gaze is NaN in x and y; so is whatever a source cannot give.
COLUMNS = ("t_s", "x_px", "y_px", "pupil", "tracker_ms")
NO_SAMPLES: Floats = np.empty((0, len(COLUMNS)))


def make_samples(t_s: Floats, gaze_px: Floats) -> Floats:
    """Rows for a source that knows only time and position."""
    samples = np.full((len(t_s), len(COLUMNS)), np.nan)
    samples[:, 0] = t_s
    samples[:, 1:3] = gaze_px
    return samples


class SampleBuffer:
    """The writer claims rows, fills them, then publishes them.

    A reader copies published rows and afterwards drops any that the writer has claimed since,
    so it never returns a torn row and never makes the writer wait.
    """

    def __init__(self, capacity: int = 2**18) -> None:
        self._rows = np.zeros((capacity, len(COLUMNS)))
        self._claimed = 0
        self._published = 0

    def write(self, samples: Floats) -> None:
        capacity = len(self._rows)
        end = self._published + len(samples)
        self._claimed = end
        kept = samples[-capacity:]
        at = (end - len(kept)) % capacity
        first = min(len(kept), capacity - at)
        self._rows[at : at + first] = kept[:first]
        if first < len(kept):
            self._rows[: len(kept) - first] = kept[first:]
        self._published = end

    def read(self, cursor: int, end: int | None = None) -> tuple[Floats, int, int]:
        """Samples from number `cursor` on, the next cursor, and how many were overwritten."""
        capacity = len(self._rows)
        end = self._published if end is None else end
        start = cursor if end - cursor <= capacity else end - capacity
        at = start % capacity
        rows = self._rows[at : at + end - start].copy()
        if wrapped := end - start - len(rows):
            rows = np.concatenate([rows, self._rows[:wrapped]])
        intact_from = self._claimed - capacity
        if intact_from > start:
            rows, start = rows[intact_from - start :], min(end, intact_from)
        return rows, end, start - cursor
