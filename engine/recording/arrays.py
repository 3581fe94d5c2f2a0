"""Files that grow as a run goes. The NumPy ones open with `numpy.load` at any moment."""

import io
import os
import shutil
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from ..config.files import patiently
from ..errors import InputError
from ..version import FORMAT

FRAME = np.dtype(
    [
        ("t_s", "<f8"),
        ("late", "?"),
        ("timed", "?"),
        ("focused", "?"),
        ("fixating", "?"),
        ("pointer_x_px", "<f4"),
        ("pointer_y_px", "<f4"),
        ("gaze_age_ms", "<f4"),
    ]
)
GAZE = np.dtype(
    [("t_s", "<f8"), ("x_px", "<f4"), ("y_px", "<f4"), ("pupil", "<f4"), ("tracker_ms", "<f8")]
)
_HEADER_BYTES = 320
_MAGIC = b"\x93NUMPY\x01\x00"
# More rows than are ever written between two syncs.
_UNSYNCED_ROWS = 20_000


class GrowingFile:
    """A write that fails, as on a full disk, can be made again with the same data and more."""

    def __init__(self, path: Path, keep_bytes: int | None = None) -> None:
        """A new file, or the first `keep_bytes` of an old one."""
        self.path = path
        self._open("x+b" if keep_bytes is None else "r+b")
        self._size = self._file.truncate(keep_bytes or 0)

    @property
    def displaced(self) -> bool:
        """Whether the name has been taken from the file, so that no reader would find its data."""
        try:
            found = self.path.stat()
        except (FileNotFoundError, NotADirectoryError):
            return True
        return self._identity is not None and not os.path.samestat(found, self._identity)

    @property
    def cut(self) -> bool:
        """Whether another program has shortened the file itself."""
        return os.fstat(self._file.fileno()).st_size < self._size

    def put_back(self) -> None:
        """Give the name a whole copy, and go on in that."""
        draft = self.path.with_name(self.path.name + ".partial")
        try:
            with draft.open("wb") as file:
                self._copy_to(file)
                file.flush()
                os.fsync(file.fileno())
            patiently(lambda: draft.replace(self.path))
        finally:
            draft.unlink(missing_ok=True)
        old = self._file
        self._open("r+b")
        with suppress(OSError):
            old.close()

    def append_bytes(self, data: bytes, *, sync: bool = False) -> None:
        self._write_at(self._size, data)
        if sync:
            self.sync()
        self._size += len(data)

    def sync(self) -> None:
        os.fsync(self._file.fileno())

    def close(self) -> None:
        self._file.close()

    def _open(self, mode: str) -> None:
        self._file = patiently(lambda: io.FileIO(self.path, mode))
        own = os.fstat(self._file.fileno())
        self._identity: os.stat_result | None = own
        # Some network drives give a file a new number each time that they are asked.
        with suppress(FileNotFoundError):
            if not os.path.samestat(self.path.stat(), self.path.stat()):
                self._identity = None

    def _copy_to(self, file: io.BufferedWriter) -> None:
        self._file.seek(0)
        shutil.copyfileobj(self._file, file)

    def _write_at(self, offset: int, data: bytes) -> None:
        self._file.seek(offset)
        rest = memoryview(data)
        while rest:
            rest = rest[self._file.write(rest) :]


class Journal(GrowingFile):
    """Small and precious enough to be kept in memory too, so that nothing can take from it."""

    def __init__(self, path: Path, keep_bytes: int | None = None) -> None:
        super().__init__(path, keep_bytes)
        self._file.seek(0)
        self.content = bytearray(self._file.readall())

    def append_bytes(self, data: bytes, *, sync: bool = False) -> None:
        super().append_bytes(data, sync=sync)
        self.content += data

    def rewrite(self) -> None:
        self._write_at(0, bytes(self.content))
        self._file.truncate(self._size)
        self.sync()

    def _copy_to(self, file: io.BufferedWriter) -> None:
        file.write(self.content)


class GrowingArray(GrowingFile):
    def __init__(self, path: Path, dtype: np.dtype[Any], keep_rows: int | None = None) -> None:
        self._header_bytes = _HEADER_BYTES
        if keep_rows is not None:
            dtype, self._header_bytes = _layout(path)
        self.dtype, self.rows = dtype, keep_rows or 0
        size = self._header_bytes + self.rows * dtype.itemsize
        super().__init__(path, None if keep_rows is None else size)
        self._size = size
        self._fields = f"{{'descr': {dtype.descr}, 'fortran_order': False"
        self._write_header(self.rows)

    def append(self, rows: NDArray[Any]) -> None:
        # The count follows the rows, so that it never promises more than the file holds.
        self._write_at(self._size, rows.tobytes())
        self._write_header(self.rows + len(rows))
        self.rows += len(rows)
        self._size += rows.nbytes

    def drop_lost_rows(self) -> None:
        """Go on after the last whole row of a file that was cut."""
        left = max(0, os.fstat(self._file.fileno()).st_size - self._header_bytes)
        rows = min(self.rows, left // self.dtype.itemsize)
        self._write_header(rows)
        self._size = self._file.truncate(self._header_bytes + rows * self.dtype.itemsize)
        self.rows = rows

    def _write_header(self, rows: int) -> None:
        # NumPy allows no key of ours in the header, but it passes over a comment.
        room = self._header_bytes - len(_MAGIC) - 2
        text = (
            f"{self._fields}, 'shape': ({rows},)}} # format {FORMAT}".ljust(room - 1)[: room - 1]
            + "\n"
        )
        self._write_at(0, _MAGIC + room.to_bytes(2, "little") + text.encode())


def read_array(path: Path, start: int = 0) -> NDArray[Any]:
    """The whole rows from `start` on (from the end, if negative), whatever the header counts."""
    return np.array(map_array(path)[start:])


def map_array(path: Path) -> NDArray[Any]:
    """The whole rows, read from the disk as they are used."""
    dtype, offset = _layout(path)
    count = (path.stat().st_size - offset) // dtype.itemsize
    if not count:
        return np.zeros(0, dtype)
    rows = np.asarray(patiently(lambda: np.memmap(path, dtype, "r", offset, (count,))))
    # A power cut can leave zeros where the last rows were to go.
    tail_s = rows["t_s"][-_UNSYNCED_ROWS:]
    zeros = np.flatnonzero((tail_s[1:] == 0) & (tail_s[:-1] > 0))
    return rows[: count - len(tail_s) + zeros[0] + 1] if len(zeros) else rows


def _layout(path: Path) -> tuple[np.dtype[Any], int]:
    """The type of a row, and where the first begins."""
    with patiently(lambda: path.open("rb")) as file:
        try:
            npy.read_magic(file)
            _, _, dtype = npy.read_array_header_1_0(file)
        except ValueError:
            dtype = np.dtype(float)
        if dtype.hasobject or "t_s" not in (dtype.names or ()):
            raise InputError(f"{path}: damaged, or not a file of a run.")
        return dtype, file.tell()
