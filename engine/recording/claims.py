"""Locks a run folder, so that only one process at a time writes to it."""

import errno
import os
import time
from contextlib import ExitStack, suppress
from pathlib import Path

from ..errors import InputError, warn
from ..system.locks import folder_lock

# The name of the lock file in a run folder.
LOCK = ".lock"

# The errors with which a drive says that it has no locks.
_NO_LOCKS = (errno.ENOLCK, errno.ENOSYS, errno.ENOTSUP, errno.EOPNOTSUPP, errno.EINVAL)
_LOCK_TIMEOUT_S = 0.5
# How long a folder without locks is watched for another writer. A run writes ten times a second.
_WATCH_S = 1.0


class Claim:
    """The sole right to write to a run folder, until `close`. Raises `InputError` if it is taken.

    It holds two locks. That on a file in the folder reaches other computers, and that on the folder
    itself holds even if the file is replaced. On a drive without locks it can only check that no
    file is growing, and warn.
    """

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._folder_lock = ExitStack()
        self._file_lock = ExitStack()
        self._drive_has_locks = False
        # The inode that each path had when it was locked, or None if it was missing.
        self._locked_inodes: dict[Path, int | None] = {}
        try:
            self.renew()
            if not self._drive_has_locks:
                self._require_no_other_writer()
        except BaseException as error:
            self.close()
            if isinstance(error, BlockingIOError):
                raise self._in_use() from None
            raise

    def renew(self) -> None:
        """Lock the folder and the lock file, or lock them again if they have been replaced."""
        if not self._is_locked(self.folder):
            self._folder_lock.close()
            self._drive_has_locks = self._folder_lock.enter_context(folder_lock(self.folder))
            self._locked_inodes[self.folder] = _inode(self.folder)
        lock_path = self.folder / LOCK
        if self._drive_has_locks and not self._is_locked(lock_path):
            self._lock_file(lock_path)
            self._locked_inodes[lock_path] = _inode(lock_path)

    def close(self) -> None:
        """Release the file's lock and then the folder's, even if the first fails."""
        with suppress(OSError), self._folder_lock:
            self._file_lock.close()

    def _is_locked(self, path: Path) -> bool:
        """Whether the path still names what was locked under it."""
        inode = _inode(path)
        return path in self._locked_inodes and self._locked_inodes[path] == inode

    def _lock_file(self, path: Path) -> None:
        """Lock the file, or note that the drive cannot. Raises `BlockingIOError` if it is taken."""
        from filelock import FileLock, Timeout

        self._file_lock.close()
        # The recorder's thread may renew a claim that the main thread ends.
        lock = FileLock(path, timeout=_LOCK_TIMEOUT_S, thread_local=False)
        try:
            self._file_lock.enter_context(lock)
        except Timeout:
            raise BlockingIOError(errno.EAGAIN, "another process is writing it") from None
        except (OSError, NotImplementedError) as error:
            if isinstance(error, OSError) and error.errno not in _NO_LOCKS:
                raise
            self._drive_has_locks = False

    def _require_no_other_writer(self) -> None:
        """Stand in for a lock: refuse a folder whose files change size, and else warn."""
        if sizes_before := self._file_sizes():
            time.sleep(_WATCH_S)
            if self._file_sizes() != sizes_before:
                raise self._in_use()
        warn(
            f"{self.folder} is on a drive without file locks. Start no other command on this "
            "folder until this one has ended."
        )

    def _file_sizes(self) -> dict[str, int]:
        """Return the size in bytes of each readable file but the lock, by name."""
        sizes = {}
        for path in self.folder.iterdir():
            # Opening makes a network drive ask its server.
            with suppress(OSError), path.open("rb") as file:
                sizes[path.name] = file.seek(0, os.SEEK_END)
        sizes.pop(LOCK, None)
        return sizes

    def _in_use(self) -> InputError:
        return InputError(f"{self.folder} is in use by another process. Wait for that to end.")


def _inode(path: Path) -> int | None:
    try:
        return path.stat().st_ino
    except FileNotFoundError:
        return None
