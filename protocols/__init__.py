"""The experiments: one folder each, whose `experiment` module names an `EXPERIMENT` class.

Another package adds one through the entry-point group `blindspot_engine.experiments`.
"""

import importlib
import pkgutil
from pathlib import Path
from typing import Any

from ..engine.errors import InputError
from ..engine.experiment import Experiment

_GROUP = "blindspot_engine.experiments"


def shipped() -> dict[str, type[Experiment[Any]]]:
    return {name: _load(name) for name in _folders()}


def _folders() -> list[str]:
    return [folder.name for folder in pkgutil.iter_modules(__path__) if folder.ispkg]


def _load(name: str) -> type[Experiment[Any]]:
    found: type[Experiment[Any]] = importlib.import_module(
        f".{name}.experiment", __name__
    ).EXPERIMENT
    return found


def kinds() -> list[str]:
    from importlib.metadata import entry_points

    return sorted({*_folders(), *entry_points(group=_GROUP).names})


def find_experiment(kind: str) -> tuple[str, type[Experiment[Any]]] | None:
    """With its proper name. Only that experiment is loaded."""
    if (name := kind.strip().lower()) in _folders():
        return name, _load(name)
    from importlib.metadata import entry_points

    for entry in entry_points(group=_GROUP, name=kind):
        found = entry.load()
        if not (isinstance(found, type) and issubclass(found, Experiment)):
            raise InputError(f'kind = "{kind}": {entry.value} is not a subclass of Experiment.')
        return kind, found
    return None


def presets() -> dict[str, Path]:
    """The ready-made protocols by name."""
    files = Path(__file__).parent.glob("*/presets/*.toml")
    return dict(sorted((file.stem, file) for file in files))
