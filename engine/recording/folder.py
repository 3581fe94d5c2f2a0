"""The names in a run folder, and how to claim and read one."""

import json
import re
from collections.abc import Iterator
from contextlib import closing, contextmanager
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..config.files import read_bytes
from ..config.settings import Settings
from ..errors import InputError
from ..frame import Event
from ..gaze.buffer import COLUMNS
from ..geometry import Floats
from ..version import FORMAT
from .arrays import read_array
from .claims import LOCK, Claim
from .held import replacing_files

PROTOCOL = "protocol.toml"
JOURNAL = "journal.jsonl"
FRAMES = "frames.npy"
GAZE_SAMPLES = "gaze.npy"
TRIALS = "trials.csv"
RESULT = "result.json"
REPORT = "report.html"
FIGURES = "figures"
# What a resumed run outdates, with the most precious last.
OUTCOME = (TRIALS, REPORT, RESULT)

# Reading a journal takes several times its size in memory. A run warns long before the limit.
MAX_JOURNAL_BYTES = 2_000_000_000
LARGE_JOURNAL_BYTES = 200_000_000
# No write to the journal that a crash can tear is longer than this.
_LAST_WRITE_BYTES = 8192


class ScannedJournal(NamedTuple):
    """Every whole record, the bytes that they take, and what a crash has left after them."""

    events: list[Event]
    size_bytes: int
    torn: bytes


def new_folder_name(
    parent: Path, labels: list[str], when: datetime, eye: str | None = None
) -> Path:
    """Return an unused name under `parent`, from the letters and digits of the labels."""
    parts = [re.sub(r"[\W_]+", "-", label).strip("-")[:24] or "x" for label in labels]
    name = "_".join([*parts, f"{when:%Y-%m-%d_%H%M%S}"])
    ending = f"_{eye}" if eye else ""
    folder = parent / f"{name}{ending}"
    count = 1
    while folder.exists():
        count += 1
        folder = parent / f"{name}-{count}{ending}"
    return folder


def require_unused(folder: Path) -> None:
    """Raise `InputError` unless the folder is new or empty."""
    if folder.exists() and (not folder.is_dir() or any(p.name != LOCK for p in folder.iterdir())):
        raise InputError(
            f"{folder} exists and is not an empty folder. A run is never overwritten: "
            "give --out a new folder."
        )


@contextmanager
def claim(folder: Path) -> Iterator[Claim]:
    """Be the folder's only writer. The system lifts the claim when the process dies."""
    with closing(Claim(folder)) as claimed:
        yield claimed


def require_known_format(found: object, path: Path) -> None:
    """Raise `InputError` if that file's format is not one that this version reads."""
    if found not in range(1, FORMAT + 1):
        raise InputError(
            f"{path}: has format {found}, and this version reads formats up to {FORMAT}. "
            "Upgrade blindspot-engine."
        )


def read_journal(folder: Path) -> list[Event]:
    return scan_journal(folder).events


def scan_journal(folder: Path) -> ScannedJournal:
    """Read a run's journal. Raise `InputError` if it is empty, or damaged before its end."""
    path = folder / JOURNAL
    data = read_bytes(path, MAX_JOURNAL_BYTES)
    *lines, _ = data.split(b"\n")
    events = []
    size = 0
    for number, line in enumerate(lines, 1):
        if (event := _record(line)) is None:
            # Only the last write can be torn. A power cut may leave a hole of zeros in it.
            if number == len(lines) or (b"\0" in line and len(data) - size < _LAST_WRITE_BYTES):
                break
            raise InputError(f"{path}, line {number}: damaged. Mend or remove that line in a copy.")
        events.append(event)
        size += len(line) + 1
    if not events:
        raise InputError(f"{path}: the run ended before it had recorded anything. Run it anew.")
    for event in events:
        if event is events[0] or event["event"] == "resume":
            require_known_format(event.get("format"), path)
    return ScannedJournal(events, size, data[size:])


def _record(line: bytes) -> Event | None:
    """Return the record on a line of the journal, or None if it is no whole one."""
    try:
        event = json.loads(line)
    except (ValueError, RecursionError):
        return None
    return event if isinstance(event, dict) and isinstance(event.get("event"), str) else None


def read_frames(folder: Path) -> NDArray[np.void]:
    return read_array(folder / FRAMES)


def read_gaze(folder: Path) -> Floats:
    """Return a run's samples, as rows of t_s, x_px, y_px, pupil and tracker_ms."""
    try:
        rows = read_array(folder / GAZE_SAMPLES)
        return np.column_stack([rows[name] for name in COLUMNS])
    except (OSError, ValueError):
        raise InputError(f"{folder}: expected a run folder, with {GAZE_SAMPLES}.") from None


def protocol_toml(settings: Settings) -> str:
    """Return the text of a run's protocol.toml."""
    import tomlkit

    keys = tomlkit.dumps(settings.model_dump(mode="json", exclude_none=True))
    return f"# As it was run. Format {FORMAT}.\n{keys}"


def to_json(value: object, indent: int | None = None) -> str:
    """Return JSON that any reader accepts: NumPy values become plain, NaN and infinity null."""
    plain = json.loads(json.dumps(value, default=_from_numpy), parse_constant=lambda _: None)
    return json.dumps(plain, indent=indent, ensure_ascii=False)


def _from_numpy(value: object) -> object:
    if isinstance(value, np.generic | np.ndarray):
        return value.tolist()
    raise TypeError(f"a {type(value).__name__} cannot be saved as JSON")


def write_whole(path: Path, text: str | bytes) -> None:
    """Write so that a reader, or a crash, finds either all of the text or none."""
    with replacing_files() as write:
        write(path, text)
