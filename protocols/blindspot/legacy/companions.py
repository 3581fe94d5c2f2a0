"""Finds and reads the files of one block."""

import os
from collections.abc import Callable
from pathlib import Path

from ....engine.errors import InputError
from .grid import Grid, read_grid
from .tracking import PHASES

_SUFFIXES = (".csv", ".json")
_DEPTH = 3
_Kind = tuple[Callable[[list[str]], bool], str]
_MAIN: _Kind = (
    lambda names: "bs_vertices" in names,
    "the main file of a block, with a column BS_Vertices (its name ends with the time)",
)
_TRACKING: _Kind = (lambda names: "global_time" in names, "the columns global_time and gaze")
PARTS: dict[str, _Kind] = {
    "Staircase": (
        lambda names: len(names) > 1 and "(" in names[1],
        "a column for each border point",
    ),
    "Validation": (
        lambda names: len(names) > 2 and names[1].lstrip("-")[:1].isdigit(),
        "a column for each scale or position",
    ),
    **{f"{phase}_tracking": _TRACKING for phase in PHASES},
}


def read_block(main: Path) -> dict[str, Grid]:
    """The tables by the ending of their file's name, which for the main one is empty."""
    grids = {"": read_grid(main, *_MAIN)}
    wanted = {f"{main.stem}{part}".lower(): part for part in PARTS}
    found: dict[str, list[Path]] = {}
    for folder, below, names in os.walk(main.parent):
        if len(Path(folder).relative_to(main.parent).parts) >= _DEPTH:
            below.clear()
        for path in (Path(folder, name) for name in names):
            if path.suffix.lower() in _SUFFIXES and path.stem.lower() in wanted:
                found.setdefault(wanted[path.stem.lower()], []).append(path)
    for part, kind in PARTS.items():
        if part in found:
            grids[part] = read_grid(_nearest(found[part], main.suffix), *kind)
    return grids


def _nearest(paths: list[Path], suffix: str) -> Path:
    def rank(path: Path) -> tuple[int, bool]:
        return len(path.parts), path.suffix != suffix

    best, *others = sorted(paths, key=rank)
    if others and rank(others[0]) == rank(best) and others[0].read_bytes() != best.read_bytes():
        raise InputError(f"{best} and {others[0]} differ. Move the wrong one away.")
    return best
