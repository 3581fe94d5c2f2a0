"""Notes every file that a study reads, so that a resumed run can tell which have changed.

Python reports each file that is opened to an audit hook. So modules, pictures, tables and the
listings of folders are all noticed, whichever library reads them.
"""

import hashlib
import importlib.util
import os
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import cache
from pathlib import Path
from types import FrameType
from typing import Literal, NotRequired, TypedDict

from ..engine.errors import warn
from ..engine.recording.events import STUDY_FILE
from ..engine.recording.records import Record
from ..engine.study.source import is_study_file

_SESSION_FOLDER = str(Path(__file__).parent)
_SYSTEM_FOLDERS = ("/proc/", "/sys/", "/dev/")
_READING_EVENTS = frozenset(["open", "os.listdir", "os.scandir"])
_WRITE_FLAGS = os.O_WRONLY | os.O_RDWR
_MOST_MODULE_BYTES = 1_000_000


class StudyFile(TypedDict):
    """A file as a study read it. Its `name` is relative to the script's folder if it lies there."""

    name: str
    sha256: str
    # A module's code.
    text: NotRequired[str]


class StudyFileRecord(Record, StudyFile):
    event: Literal["study_file"]


class StudyFiles:
    """The files that a study has read. `home` is the folder of its script."""

    def __init__(self, home: Path) -> None:
        self._home = home.resolve()
        self._opened: dict[str, None] = {}
        self._written: set[str] = set()
        # The size and the time of change with which each was last hashed.
        self._hashed: dict[str, tuple[int, int]] = {}
        self._files: dict[str, StudyFile] = {}
        self._unjournalled: list[StudyFile] = []

    @property
    def modules(self) -> dict[str, str]:
        """The code of each of the study's modules, by its file's name."""
        return {name: file["text"] for name, file in self._files.items() if "text" in file}

    @contextmanager
    def watched(self) -> Iterator[None]:
        """Note the files that the study's code opens meanwhile."""
        _install_hook()
        token = _WATCHER.set(self)
        try:
            yield
        finally:
            _WATCHER.reset(token)

    def note_opened(self, path: str, *, for_writing: bool) -> None:
        """Note a file for hashing later, as a stimulus may be timed now."""
        if path not in self._written:
            if for_writing:
                # What the study writes itself is no input, but what it has read before is.
                if path in self._opened:
                    self.hash_opened()
                self._written.add(path)
            else:
                self._opened[path] = None

    def hash_opened(self) -> None:
        """Hash each file that was opened since the last call, and is new or has changed."""
        opened = list(self._opened)
        self._opened.clear()
        for path in map(Path, opened):
            with suppress(OSError):
                self._hash(path)

    def journal(self, log: Callable[..., None]) -> None:
        """Write a record for each file that has none yet."""
        self.hash_opened()
        while self._unjournalled:
            log(STUDY_FILE, **self._unjournalled.pop(0))

    def _hash(self, path: Path) -> None:
        status = path.stat()
        version = status.st_size, status.st_mtime_ns
        if not (path.is_file() or path.is_dir()) or self._hashed.get(str(path)) == version:
            return
        self._hashed[str(path)] = version
        resolved = path.resolve()
        inside = resolved.is_relative_to(self._home)
        name = resolved.relative_to(self._home).as_posix() if inside else str(resolved)
        file = StudyFile(name=name, sha256=_sha256(path))
        if path.suffix == ".py" and status.st_size <= _MOST_MODULE_BYTES:
            file["text"] = path.read_bytes().decode(errors="replace")
        if path.is_file() and self._files.get(name, file)["sha256"] != file["sha256"]:
            warn(f"{name} was changed during the run, and the study read it again.")
        self._files[name] = file
        self._unjournalled.append(file)


def changed_files(records: Iterable[StudyFileRecord], home: Path) -> list[StudyFileRecord]:
    """Return the latest record of each file that is no longer as it was read.

    One that has gone is not among them: if the study still needs it, that is an error at its line.
    """
    changed = []
    for record in {record["name"]: record for record in records}.values():
        with suppress(OSError):
            if _sha256(home / record["name"]) != record["sha256"]:
                changed.append(record)
    return changed


def _sha256(path: Path) -> str:
    """Return the hash of a file's content, or of the names of the files in a folder."""
    if path.is_dir():
        files = sorted(one.name for one in path.iterdir() if one.is_file() and one.name[0] != ".")
        return hashlib.sha256(os.fsencode("/".join(files))).hexdigest()
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


_WATCHER: ContextVar[StudyFiles | None] = ContextVar("study_files", default=None)


@cache
def _install_hook() -> None:
    """Install the audit hook, once: it cannot be taken out again."""
    # The first such call lists folders, which inside the hook would call the hook again.
    is_study_file(__file__)
    sys.addaudithook(_on_audit)


def _on_audit(event: str, arguments: tuple[object, ...]) -> None:
    if event not in _READING_EVENTS or (watcher := _WATCHER.get()) is None:
        return
    opened = arguments[0]
    flags = arguments[2] if event == "open" else os.O_RDONLY
    if not (isinstance(opened, str | bytes | os.PathLike) and isinstance(flags, int)):
        return
    # An error here would be that of the study's own call.
    with suppress(OSError, ValueError):
        path = str(Path(os.fsdecode(opened)).absolute())
        for_writing = bool(flags & _WRITE_FLAGS) and not _reads_too(flags)
        if path.endswith(".pyc"):
            path = importlib.util.source_from_cache(path)
        is_own = is_study_file(path) and not path.startswith(_SYSTEM_FOLDERS)
        if is_own and _opened_by_the_study(sys._getframe(1), is_module=path.endswith(".py")):  # noqa: SLF001
            watcher.note_opened(path, for_writing=for_writing)


def _reads_too(flags: int) -> bool:
    """Return whether a file is opened for writing in a way that can read what it holds."""
    return bool(flags & os.O_RDWR) and not flags & (os.O_TRUNC | os.O_EXCL)


def _opened_by_the_study(place: FrameType | None, *, is_module: bool) -> bool:
    """Return whether a study's code made this call, and not the engine or a library's start-up."""
    while place and not place.f_code.co_filename.startswith(_SESSION_FOLDER):
        file = place.f_code.co_filename
        if is_study_file(file):
            return True
        if file.startswith("<frozen importlib") and not is_module:
            return False
        place = place.f_back
    return False
