"""Replacing and removing files that a spreadsheet, a virus scanner or a sync client may hold."""

import errno
import os
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path

from ..config import files
from ..config.files import is_held, patiently


class HeldError(PermissionError):
    def __init__(self, paths: Sequence[Path]) -> None:
        words = "open in another program, or read-only. Close it there, and try again"
        super().__init__(errno.EACCES, words, ", ".join(map(str, paths)))
        self.paths = list(paths)


@contextmanager
def writing() -> Iterator[Callable[[Path, str | bytes], None]]:
    """Gives a function that writes a file whole. A held file costs no other, and is named last."""
    waiting: dict[Path, Path] = {}

    def place(path: Path) -> None:
        try:
            waiting[path].replace(path)
        except OSError as error:
            if not is_held(error):
                raise
        else:
            del waiting[path]

    def write(path: Path, text: str | bytes) -> None:
        waiting[path] = draft = _spare_name(path, "partial")
        with draft.open("wb") as file:
            file.write(text.encode() if isinstance(text, str) else text)
            file.flush()
            os.fsync(file.fileno())
        place(path)

    try:
        yield write
        end_s = time.monotonic() + files.PATIENCE_S
        while waiting and time.monotonic() < end_s:
            time.sleep(files.RETRY_S)
            for path in list(waiting):
                place(path)
        if waiting:
            raise HeldError(list(waiting))
    finally:
        _discard(waiting.values())


def require_free(paths: Iterable[Path]) -> None:
    for path in paths:
        # This changes nothing, but Windows refuses it as it would any other renaming.
        _move(path, path)


@contextmanager
def removing(paths: Iterable[Path]) -> Iterator[None]:
    """Remove all of the files, or none if one is held or the block fails."""
    moved = {}
    try:
        for path in paths:
            if _move(path, aside := _spare_name(path, "old")):
                moved[path] = aside
        yield
    except BaseException:
        for path, aside in moved.items():
            with suppress(OSError):
                _move(aside, path)
        raise
    _discard(moved.values())


def _move(path: Path, to: Path) -> bool:
    try:
        patiently(partial(path.replace, to))
    except FileNotFoundError:
        return False
    except OSError as error:
        raise HeldError([path]) if is_held(error) else error from None
    return True


def _spare_name(path: Path, ending: str) -> Path:
    """What an earlier process has left under that name may be held too."""
    spare = path.with_name(f"{path.name}.{ending}")
    _discard([spare])
    return path.with_name(f"{path.name}.{os.getpid()}.{ending}") if spare.exists() else spare


def _discard(paths: Iterable[Path]) -> None:
    for path in paths:
        with suppress(OSError):
            path.unlink()
