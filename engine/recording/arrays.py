"""Files that grow as a run goes. The NumPy ones open with `numpy.load` at any moment."""

import io
import os
import shutil
from contextlib import suppress
from pathlib import Path

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from ..config.files import retry_while_held
from ..errors import InputError
from ..version import FORMAT

# The rows of frames.npy and gaze.npy. docs/data.md explains the fields.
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
# The header has a fixed length, so that its count of rows can be rewritten in place.
_HEADER_BYTES = 320
# A NumPy file of version 1.0 begins with this, and then with the length of the header's text.
_MAGIC = b"\x93NUMPY\x01\x00"
_LENGTH_BYTES = 2
# More rows than are ever written between two syncs.
_UNSYNCED_ROWS = 20_000


class GrowingFile:
    """A file that is only appended to, and that can tell when another program has harmed it.

    A write that fails, as on a full disk, can be made again with the same data and more.
    """

    def __init__(self, path: Path, keep_bytes: int | None = None) -> None:
        """Create a new file, or open an old one and cut it to its first `keep_bytes`."""
        self.path = path
        self._open("x+b" if keep_bytes is None else "r+b")
        # How much has been written in full. The next write starts there.
        self._size_bytes = self._file.truncate(keep_bytes or 0)

    @property
    def displaced(self) -> bool:
        """Whether the open file was deleted, moved or replaced, so that its path misses it."""
        try:
            found = self.path.stat()
        except (FileNotFoundError, NotADirectoryError):
            return True
        return self._identity is not None and not os.path.samestat(found, self._identity)

    @property
    def cut(self) -> bool:
        """Whether another program has shortened the file itself."""
        return os.fstat(self._file.fileno()).st_size < self._size_bytes

    def put_back(self) -> None:
        """Copy a displaced file back to its path, and go on writing in that copy."""
        draft = self.path.with_name(self.path.name + ".partial")
        try:
            with draft.open("wb") as file:
                self._copy_to(file)
                file.flush()
                os.fsync(file.fileno())
            retry_while_held(lambda: draft.replace(self.path))
        finally:
            draft.unlink(missing_ok=True)
        old = self._file
        self._open("r+b")
        with suppress(OSError):
            old.close()

    def append_bytes(self, data: bytes, *, sync: bool = False) -> None:
        """Append the data, and with `sync` wait until it is on the disk."""
        self._write_at(self._size_bytes, data)
        if sync:
            self.sync()
        self._size_bytes += len(data)

    def sync(self) -> None:
        """Wait until all that was written is on the disk."""
        os.fsync(self._file.fileno())

    def close(self) -> None:
        self._file.close()

    def _open(self, mode: str) -> None:
        """Open the path unbuffered, and note which file it is, for `displaced`."""
        self._file = retry_while_held(lambda: io.FileIO(self.path, mode))
        self._identity: os.stat_result | None = os.fstat(self._file.fileno())
        # Some network drives give a file a new number each time that they are asked.
        with suppress(FileNotFoundError):
            if not os.path.samestat(self.path.stat(), self.path.stat()):
                self._identity = None

    def _copy_to(self, file: io.BufferedWriter) -> None:
        self._file.seek(0)
        shutil.copyfileobj(self._file, file)

    def _write_at(self, offset: int, data: bytes) -> None:
        """Write all of the data, of which an unbuffered file may take only a part at a time."""
        self._file.seek(offset)
        rest = memoryview(data)
        while rest:
            written = self._file.write(rest)
            rest = rest[written:]


class Journal(GrowingFile):
    """The journal's file. It is small and precious, so its `content` is kept in memory too."""

    def __init__(self, path: Path, keep_bytes: int | None = None) -> None:
        super().__init__(path, keep_bytes)
        self._file.seek(0)
        self.content = bytearray(self._file.readall())

    def append_bytes(self, data: bytes, *, sync: bool = False) -> None:
        super().append_bytes(data, sync=sync)
        self.content += data

    def rewrite(self) -> None:
        """Write the whole content again, into the file that is open."""
        self._write_at(0, bytes(self.content))
        self._file.truncate(self._size_bytes)
        self.sync()

    def _copy_to(self, file: io.BufferedWriter) -> None:
        file.write(self.content)


class GrowingArray(GrowingFile):
    """A NumPy file of structured rows, whose header counts the `rows` written so far."""

    def __init__(self, path: Path, dtype: np.dtype[np.void], keep_rows: int | None = None) -> None:
        """Create a new file, or keep the first `keep_rows` of an old one, with its own dtype."""
        if keep_rows is None:
            self.dtype = dtype
            self.rows = 0
            self._header_bytes = _HEADER_BYTES
            super().__init__(path)
            self._size_bytes = self._header_bytes
        else:
            self.dtype, self._header_bytes = _read_layout(path)
            self.rows = keep_rows
            super().__init__(path, self._header_bytes + keep_rows * self.dtype.itemsize)
        self._write_header(self.rows)

    def append(self, rows: NDArray[np.void]) -> None:
        # The count follows the rows, so that it never promises more than the file holds.
        self._write_at(self._size_bytes, rows.tobytes())
        self._write_header(self.rows + len(rows))
        self.rows += len(rows)
        self._size_bytes += rows.nbytes

    def drop_lost_rows(self) -> None:
        """Go on after the last whole row of a file that was cut."""
        data_bytes = max(0, os.fstat(self._file.fileno()).st_size - self._header_bytes)
        rows = min(self.rows, data_bytes // self.dtype.itemsize)
        self._write_header(rows)
        self._size_bytes = self._file.truncate(self._header_bytes + rows * self.dtype.itemsize)
        self.rows = rows

    def _write_header(self, rows: int) -> None:
        """Write the header for this many rows, padded or cut to its fixed length."""
        fields = f"{{'descr': {self.dtype.descr}, 'fortran_order': False, 'shape': ({rows},)}}"
        # NumPy allows no key of ours in the header, but it passes over a comment.
        text = f"{fields} # format {FORMAT}"
        length = self._header_bytes - len(_MAGIC) - _LENGTH_BYTES
        line = text.ljust(length - 1)[: length - 1] + "\n"
        self._write_at(0, _MAGIC + length.to_bytes(_LENGTH_BYTES, "little") + line.encode())


def read_array(path: Path, start: int = 0) -> NDArray[np.void]:
    """Return a copy of the rows of `map_array` from `start` on, or from the end if negative."""
    return np.array(map_array(path)[start:])


def map_array(path: Path) -> NDArray[np.void]:
    """Return all whole rows of a file, whatever its header counts, as a read-only memory map."""
    dtype, header_bytes = _read_layout(path)
    count = (path.stat().st_size - header_bytes) // dtype.itemsize
    if not count:
        return np.zeros(0, dtype)
    rows = np.asarray(retry_while_held(lambda: np.memmap(path, dtype, "r", header_bytes, (count,))))
    return _without_zeroed_tail(rows)


def _without_zeroed_tail(rows: NDArray[np.void]) -> NDArray[np.void]:
    """Cut the rows where time drops to 0 near the end, as a power cut can leave zeros there."""
    tail_s = rows["t_s"][-_UNSYNCED_ROWS:]
    before_drop = np.flatnonzero((tail_s[1:] == 0) & (tail_s[:-1] > 0))
    if not len(before_drop):
        return rows
    last_good = len(rows) - len(tail_s) + int(before_drop[0])
    return rows[: last_good + 1]


def _read_layout(path: Path) -> tuple[np.dtype[np.void], int]:
    """Return a file's type of row and the length of its header in bytes, or raise `InputError`."""
    with retry_while_held(lambda: path.open("rb")) as file:
        try:
            npy.read_magic(file)
            _, _, dtype = npy.read_array_header_1_0(file)
        except ValueError:
            dtype = None
        if dtype is None or dtype.hasobject or "t_s" not in (dtype.names or ()):
            raise InputError(f"{path}: damaged, or not a file of a run.")
        return dtype, file.tell()
