"""Finds and reads the files of one block: its main file, and the companions named after it."""

import os
from pathlib import Path

from ....engine.errors import InputError
from .sheet import ExpectedHeader, Sheet, read_sheet
from .tracking import PHASES

SUFFIXES = (".csv", ".json")
# A companion's name is the main file's with an ending, such as "Staircase". This is the main one's.
MAIN = ""
# Companions are sought up to so many folders below the main file.
_MAX_DEPTH = 3


def _has_point_columns(names: list[str]) -> bool:
    """Whether a header's first name after the row labels is a point, such as "(412, -30)"."""
    return len(names) > 1 and "(" in names[1]


def _has_number_columns(names: list[str]) -> bool:
    """Whether a header has several names after the row labels, and the first is a number."""
    return len(names) > 2 and names[1].lstrip("-")[:1].isdigit()


_MAIN_HEADER = ExpectedHeader(
    lambda names: "bs_vertices" in names,
    "the main file of a block, with a column BS_Vertices (its name ends with the time)",
)
_TRACKING_HEADER = ExpectedHeader(
    lambda names: "global_time" in names, "the columns global_time and gaze"
)
# By the ending of the file's name.
_COMPANION_HEADERS = {
    "Staircase": ExpectedHeader(_has_point_columns, "a column for each border point"),
    "Validation": ExpectedHeader(_has_number_columns, "a column for each scale or position"),
    **{f"{phase}_tracking": _TRACKING_HEADER for phase in PHASES},
}


def read_block(main: Path) -> dict[str, Sheet]:
    """Read a block's main file and those companions that exist, by the endings of their names."""
    sheets = {MAIN: read_sheet(main, _MAIN_HEADER)}
    candidates = _find_companions(main)
    for ending, header in _COMPANION_HEADERS.items():
        if ending in candidates:
            sheets[ending] = read_sheet(_choose_nearest(candidates[ending], main.suffix), header)
    return sheets


def _find_companions(main: Path) -> dict[str, list[Path]]:
    """Return the files beside or below the main file that are named as companions, by ending."""
    ending_of_stem = {f"{main.stem}{ending}".lower(): ending for ending in _COMPANION_HEADERS}
    found: dict[str, list[Path]] = {}
    for folder, subfolders, names in os.walk(main.parent):
        depth = len(Path(folder).relative_to(main.parent).parts)
        if depth >= _MAX_DEPTH:
            subfolders.clear()
        for name in names:
            path = Path(folder, name)
            if path.suffix.lower() in SUFFIXES and path.stem.lower() in ending_of_stem:
                found.setdefault(ending_of_stem[path.stem.lower()], []).append(path)
    return found


def _choose_nearest(paths: list[Path], main_suffix: str) -> Path:
    """Return the file in the highest folder, preferring the main file's format.

    Raise `InputError` if the best two are equally good and differ in content.
    """

    def rank(path: Path) -> tuple[int, bool]:
        return len(path.parts), path.suffix != main_suffix

    best, *others = sorted(paths, key=rank)
    if others and rank(others[0]) == rank(best) and others[0].read_bytes() != best.read_bytes():
        raise InputError(f"{best} and {others[0]} differ. Move the wrong one away.")
    return best
