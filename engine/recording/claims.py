"""One writer for each run folder."""

import errno
import time
from contextlib import ExitStack, suppress
from pathlib import Path

from ..errors import InputError, warn
from ..system.locks import folder_lock

LOCK = ".lock"

_NO_LOCKS = (errno.ENOLCK, errno.ENOSYS, errno.ENOTSUP, errno.EOPNOTSUPP, errno.EINVAL)
# A run writes ten times a second.
_WATCH_S = 1.0


class Claim:
    """The file's lock reaches other computers. The folder's holds if that file is replaced."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._of_folder, self._of_file = ExitStack(), ExitStack()
        self._inodes: dict[Path, int | None] = {}
        try:
            self.renew()
            if not self._lockable:
                self._require_quiet()
        except BaseException as error:
            self.close()
            if isinstance(error, BlockingIOError):
                raise self._in_use() from None
            raise

    def renew(self) -> None:
        """Lock the folder and the file that now have the names, if they are other ones."""
        if self._is_new(self.folder):
            self._of_folder.close()
            self._lockable = self._of_folder.enter_context(folder_lock(self.folder))
            self._inodes[self.folder] = _inode(self.folder)
        if self._lockable and self._is_new(self.folder / LOCK):
            self._lock_file()
            self._inodes[self.folder / LOCK] = _inode(self.folder / LOCK)

    def close(self) -> None:
        with suppress(OSError), self._of_folder:
            self._of_file.close()

    def _is_new(self, path: Path) -> bool:
        return self._inodes.get(path, -1) != _inode(path)

    def _lock_file(self) -> None:
        from filelock import FileLock, Timeout

        self._of_file.close()
        # The recorder's thread may renew a claim that the main thread ends.
        lock = FileLock(self.folder / LOCK, timeout=0.5, thread_local=False)
        try:
            self._of_file.enter_context(lock)
        except Timeout:
            raise BlockingIOError(errno.EAGAIN, "another process is writing it") from None
        except (OSError, NotImplementedError) as error:
            if isinstance(error, OSError) and error.errno not in _NO_LOCKS:
                raise
            self._lockable = False

    def _require_quiet(self) -> None:
        if before := self._sizes():
            time.sleep(_WATCH_S)
            if self._sizes() != before:
                raise self._in_use()
        warn(
            f"{self.folder} is on a drive without file locks. Start no other command on this "
            "folder until this one has ended."
        )

    def _sizes(self) -> dict[str, int]:
        sizes = {}
        for path in self.folder.iterdir():
            # Opening makes a network drive ask its server.
            with suppress(OSError), path.open("rb") as file:
                sizes[path.name] = file.seek(0, 2)
        sizes.pop(LOCK, None)
        return sizes

    def _in_use(self) -> InputError:
        return InputError(f"{self.folder} is in use by another process. Wait for that to end.")


def _inode(path: Path) -> int | None:
    try:
        return path.stat().st_ino
    except FileNotFoundError:
        return None
