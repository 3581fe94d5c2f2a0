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


class Ring:
    """The writer claims rows, fills them, then publishes them.

    A reader copies published rows and afterwards drops any that the writer has claimed since,
    so it never returns a torn row and never makes the writer wait.
    """

    def __init__(self, capacity: int = 2**16) -> None:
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

    def read(self, cursor: int) -> tuple[Floats, int, int]:
        """Samples from number `cursor` on, the next cursor, and how many were overwritten."""
        capacity = len(self._rows)
        end = self._published
        start = max(cursor, end - capacity)
        rows = self._rows.take(np.arange(start, end) % capacity, axis=0)
        intact_from = min(end, max(start, self._claimed - capacity))
        return rows[intact_from - start :], end, intact_from - cursor
