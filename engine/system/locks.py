"""A lock on a folder itself, which outlasts whatever happens to the files in it."""

import errno
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def folder_lock(folder: os.PathLike[str]) -> Iterator[bool]:
    """Lock a folder, and yield whether the files on its drive may have locks too.

    Raises `BlockingIOError` if another process has the lock. On Windows nothing is locked.
    """
    if sys.platform == "win32":
        yield True
    else:
        import fcntl

        descriptor = os.open(folder, os.O_RDONLY)
        drive_has_locks = True
        try:
            try:
                fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise
            except OSError as error:
                # Some network drives lock files, but no folders.
                drive_has_locks = error.errno != errno.ENOSYS
            yield drive_has_locks
        finally:
            os.close(descriptor)
