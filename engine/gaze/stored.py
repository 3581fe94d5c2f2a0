"""The gaze that a run has stored, for a resumed procedure that is handed back its old frames."""

from bisect import bisect_right
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from ..geometry import Floats
from .buffer import COLUMNS


class StoredGaze:
    """The rows of gaze.npy, of which only those that are asked for are read.

    `open_rows` maps the file anew each time, since Windows locks one for as long as it is mapped.
    """

    def __init__(self, open_rows: Callable[[], NDArray[np.void]]) -> None:
        self._open_rows = open_rows

    def count_by(self, t_s: float) -> int:
        """Return the number of samples up to that time."""
        return bisect_right(self._open_rows()["t_s"], t_s)

    def between(self, start: int, end: int) -> Floats:
        """Return samples by their numbers, as rows of t_s, x_px, y_px, pupil and tracker_ms."""
        rows = self._open_rows()[max(0, start) : end]
        return np.column_stack([rows[name] for name in COLUMNS]).astype(float)
