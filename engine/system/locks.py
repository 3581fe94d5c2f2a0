"""A lock on a folder itself, which outlasts whatever happens to the files in it."""

import errno
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def folder_lock(folder: os.PathLike[str]) -> Iterator[bool]:
    """Raises BlockingIOError if it is taken. Yields whether files on its drive may have locks."""
    if sys.platform == "win32":
        yield True
    else:
        import fcntl

        descriptor, lockable = os.open(folder, os.O_RDONLY), True
        try:
            try:
                fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise
            except OSError as error:
                # Some network drives lock files, but no folders.
                lockable = error.errno != errno.ENOSYS
            yield lockable
        finally:
            os.close(descriptor)
