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
    return {
        folder.name: importlib.import_module(f".{folder.name}.experiment", __name__).EXPERIMENT
        for folder in pkgutil.iter_modules(__path__)
        if folder.ispkg
    }


def kinds() -> list[str]:
    from importlib.metadata import entry_points

    return sorted({*shipped(), *entry_points(group=_GROUP).names})


def find_experiment(kind: str) -> type[Experiment[Any]] | None:
    if own := shipped().get(kind.strip().lower()):
        return own
    from importlib.metadata import entry_points

    for entry in entry_points(group=_GROUP, name=kind):
        found = entry.load()
        if not (isinstance(found, type) and issubclass(found, Experiment)):
            raise InputError(f'kind = "{kind}": {entry.value} is not a subclass of Experiment.')
        return found
    return None


def presets() -> dict[str, Path]:
    """The ready-made protocols by name."""
    folders = [found._presets for found in shipped().values() if found._presets]
    return dict(sorted((file.stem, file) for folder in folders for file in folder.glob("*.toml")))
