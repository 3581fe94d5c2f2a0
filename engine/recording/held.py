"""Replaces and removes files that another program may hold open.

A spreadsheet, a virus scanner or a sync client does that, and Windows then refuses to rename them.
"""

import errno
import os
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path

from ..config import files
from ..config.files import is_held, retry_while_held


class HeldError(PermissionError):
    """These files were still open in another program after we had waited, or are read-only."""

    def __init__(self, paths: Sequence[Path]) -> None:
        words = "open in another program, or read-only. Close it there, and try again"
        super().__init__(errno.EACCES, words, ", ".join(map(str, paths)))
        self.paths = list(paths)


@contextmanager
def replacing_files() -> Iterator[Callable[[Path, str | bytes], None]]:
    """Yield a function `write(path, content)` that replaces a file whole or not at all.

    A held file does not keep the others from being written. It is tried again at the end of the
    block, and a `HeldError` then names all that are still held.
    """
    # For each file that is not yet replaced, the draft with its new content.
    drafts: dict[Path, Path] = {}

    def try_to_replace(path: Path) -> None:
        try:
            drafts[path].replace(path)
        except OSError as error:
            if not is_held(error):
                raise
        else:
            del drafts[path]

    def write(path: Path, content: str | bytes) -> None:
        drafts[path] = _spare_name(path, "partial")
        with drafts[path].open("wb") as file:
            file.write(content.encode() if isinstance(content, str) else content)
            file.flush()
            os.fsync(file.fileno())
        try_to_replace(path)

    try:
        yield write
        end_s = time.monotonic() + files.PATIENCE_S
        while drafts and time.monotonic() < end_s:
            time.sleep(files.RETRY_S)
            for path in list(drafts):
                try_to_replace(path)
        if drafts:
            raise HeldError(list(drafts))
    finally:
        _delete_if_possible(drafts.values())


def require_free(paths: Iterable[Path]) -> None:
    """Raise `HeldError` if another program holds one of these files."""
    for path in paths:
        # This changes nothing, but Windows refuses it as it would any other renaming.
        _move(path, path)


@contextmanager
def removing(paths: Iterable[Path]) -> Iterator[None]:
    """Remove all of the files, or none if one is held or the block fails."""
    set_aside = {}
    try:
        for path in paths:
            spare = _spare_name(path, "old")
            if _move(path, spare):
                set_aside[path] = spare
        yield
    except BaseException:
        for path, spare in set_aside.items():
            with suppress(OSError):
                _move(spare, path)
        raise
    _delete_if_possible(set_aside.values())


def _move(path: Path, to: Path) -> bool:
    """Rename a file, and return False if there is none. Raises `HeldError` if it stays held."""
    try:
        retry_while_held(partial(path.replace, to))
    except FileNotFoundError:
        return False
    except OSError as error:
        if is_held(error):
            raise HeldError([path]) from None
        raise error from None
    return True


def _spare_name(path: Path, ending: str) -> Path:
    """Return a free name beside the file, such as "trials.csv.partial".

    What an earlier process left under that name is deleted. If that is held too, the name gets this
    process's id.
    """
    spare = path.with_name(f"{path.name}.{ending}")
    _delete_if_possible([spare])
    if spare.exists():
        return path.with_name(f"{path.name}.{os.getpid()}.{ending}")
    return spare


def _delete_if_possible(paths: Iterable[Path]) -> None:
    for path in paths:
        with suppress(OSError):
            path.unlink()
