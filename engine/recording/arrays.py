"""NumPy files that grow as a run goes, and open with `numpy.load` at any moment."""

import os
from pathlib import Path
from typing import Any

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

FRAME = np.dtype(
    [
        ("t_s", "<f8"),
        ("late", "?"),
        ("timed", "?"),
        ("focused", "?"),
        ("fixating", "?"),
        ("pointer_x_px", "<f4"),
        ("pointer_y_px", "<f4"),
    ]
)
GAZE = np.dtype(
    [("t_s", "<f8"), ("x_px", "<f4"), ("y_px", "<f4"), ("pupil", "<f4"), ("tracker_ms", "<f8")]
)


class GrowingArray:
    def __init__(self, path: Path, dtype: np.dtype[Any]) -> None:
        self.file = path.open("xb")
        self._dtype = dtype
        self._rows = 0
        self._write_header()

    def append(self, rows: NDArray[Any]) -> None:
        self.file.seek(0, os.SEEK_END)
        self.file.write(rows.tobytes())
        # The count follows the rows, so that it never promises more than the file holds.
        self.file.flush()
        self._rows += len(rows)
        self._write_header()

    def _write_header(self) -> None:
        # NumPy pads the header so that the count can grow in place.
        self.file.seek(0)
        header = {"descr": self._dtype.descr, "fortran_order": False, "shape": (self._rows,)}
        npy.write_array_header_1_0(self.file, header)
        self.file.flush()


def read_array(path: Path, start: int = 0) -> NDArray[Any]:
    """The whole rows from `start` on (from the end, if negative), whatever the header counts."""
    with path.open("rb") as file:
        npy.read_magic(file)
        _, _, dtype = npy.read_array_header_1_0(file)
        rows = range((path.stat().st_size - file.tell()) // dtype.itemsize)[start:]
        return np.fromfile(file, dtype, len(rows), offset=rows.start * dtype.itemsize)
