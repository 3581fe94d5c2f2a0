"""The names in a run folder, and how to claim and read one."""

import json
import os
import re
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np
from numpy.lib.recfunctions import structured_to_unstructured
from numpy.typing import NDArray

from ..errors import InputError
from ..geometry import Floats
from .arrays import read_array

FORMAT = 1

PROTOCOL = "protocol.toml"
JOURNAL = "journal.jsonl"
FRAMES = "frames.npy"
GAZE_SAMPLES = "gaze.npy"
TRIALS = "trials.csv"
RESULT = "result.json"


def new_folder_name(parent: Path, labels: list[str], when: datetime) -> Path:
    """An unused name under `parent`. Only letters and digits of the labels reach the path."""
    parts = [re.sub(r"[\W_]+", "-", label).strip("-")[:24] or "x" for label in labels]
    name = "_".join([*parts, f"{when:%Y-%m-%d_%H%M%S}"])
    folder, count = parent / name, 1
    while folder.exists():
        count += 1
        folder = parent / f"{name}-{count}"
    return folder


def require_unused(folder: Path) -> None:
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise InputError(
            f"{folder} exists and is not an empty folder. A run is never overwritten: "
            "give --out a new folder."
        )


def require_known_format(found: object, path: Path) -> None:
    if found != FORMAT:
        raise InputError(
            f"{path}: has format {found}, and this version reads format {FORMAT}. "
            "Upgrade blindspot-engine."
        )


def read_journal(folder: Path) -> list[dict[str, Any]]:
    """Every whole record. A line cut short by a crash has no line end, and is left out."""
    lines = (folder / JOURNAL).read_bytes().split(b"\n")[:-1]
    events = [json.loads(line) for line in lines]
    require_known_format(events[0].get("format") if events else None, folder / JOURNAL)
    return events


def read_frames(folder: Path) -> NDArray[Any]:
    return read_array(folder / FRAMES)


def read_gaze(folder: Path) -> Floats:
    """The run's samples, as rows like the ring's."""
    try:
        return structured_to_unstructured(read_array(folder / GAZE_SAMPLES), dtype=float)
    except (OSError, ValueError):
        raise InputError(f"{folder}: expected a run folder, with {GAZE_SAMPLES}.") from None


def to_json(value: Any, indent: int | None = None) -> str:
    """JSON that any reader accepts: NumPy values become plain, NaN and infinity null."""
    plain = json.loads(json.dumps(value, default=_from_numpy), parse_constant=lambda _: None)
    return json.dumps(plain, indent=indent, ensure_ascii=False)


def _from_numpy(value: object) -> Any:
    if isinstance(value, np.generic | np.ndarray):
        return value.tolist()
    raise TypeError(f"a {type(value).__name__} cannot be saved as JSON")


def write_whole(path: Path, text: str) -> None:
    """Write so that a reader, or a crash, finds either all of the text or none."""
    partial = path.with_name(path.name + ".partial")
    try:
        with partial.open("w", encoding="utf-8", newline="") as file:
            file.write(text)
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)
