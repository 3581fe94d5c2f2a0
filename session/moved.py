"""Finds a run's files again after the folder that holds them has been moved or renamed."""

import os
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from ..engine.errors import InputError
from ..engine.frame import Event
from ..protocols.script_file import Script


class Move(NamedTuple):
    """A folder as the run knew it, and where it is now."""

    was: Path
    now: Path


def moved_settings(protocol: Mapping[str, object], folder: Path, start: Event) -> dict[str, object]:
    """Return those keys of a run's protocol whose files have gone and were found, with new values.

    `folder` is the run's, and `start` is the first record of its journal. A file is looked for
    where it lay in relation to the run, and to the script.
    """
    moves = []
    if "folder" in start:
        moves.append(Move(Path(start["folder"]), folder.resolve()))
    home = protocol.get("script_folder")
    moved: dict[str, object] = {}
    if isinstance(home, str) and "script" in start:
        found = _find_home(Path(home), folder.resolve(), start, moves)
        if found != Path(home):
            moves.append(Move(Path(home), found))
            moved["script_folder"] = str(found)
    for key, value in protocol.items():
        if key != "script_folder" and (followed := _followed(value, moves)) != value:
            moved[key] = followed
    return moved


def _find_home(home: Path, folder: Path, start: Event, moves: list[Move]) -> Path:
    """Return the folder that now holds the study's own script, or `home` if none is found."""
    name = start["script"]["name"]
    if (home / name).is_file():
        return home
    for place in _new_places(home, moves):
        if (place / name).is_file():
            return place
    # Elsewhere, a script of that name could be another study's.
    for place in (*folder.parents, Path.cwd(), *_folders_beside(home)):
        with suppress(InputError):
            if place != folder and Script.read(place / name).text == start["script"]["text"]:
                return place
    return home


def _folders_beside(home: Path) -> list[Path]:
    try:
        return sorted(path for path in home.parent.iterdir() if path.is_dir())
    except OSError:
        return []


def _followed(value: object, moves: list[Move]) -> object:
    """Return a setting with each path in it that has gone replaced by its new place, if found."""
    if isinstance(value, dict):
        return {key: _followed(item, moves) for key, item in value.items()}
    if isinstance(value, list):
        return [_followed(item, moves) for item in value]
    # Unlike pathlib's, this test takes any text, however long.
    if isinstance(value, str) and Path(value).is_absolute() and not os.path.exists(value):  # noqa: PTH110
        places = map(str, _new_places(Path(value), moves))
        return next(filter(os.path.exists, places), value)
    return value


def _new_places(path: Path, moves: list[Move]) -> Iterator[Path]:
    for move in moves:
        # On Windows, there is no relative path from one drive to another.
        with suppress(ValueError):
            yield Path(os.path.normpath(move.now / os.path.relpath(path, move.was)))
