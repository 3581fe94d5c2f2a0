"""The experiments: one folder each, whose `experiment` module names an `EXPERIMENT` class.

Beside it, and loaded only when asked for, `report` may hold a subclass of `Report`, `observer` one
of `Simulation`, and `legacy` one of `Converter`.

Another package adds one through the entry-point group `blindspot_engine.experiments`.
"""

import importlib.util
import pkgutil
from pathlib import Path
from typing import TypeVar

from ..analysis.imported import Converter
from ..analysis.report.base import Report
from ..engine.errors import InputError
from ..engine.study.experiment import Experiment
from ..simulation.base import Simulation

_C = TypeVar("_C")
_GROUP = "blindspot_engine.experiments"


def shipped() -> dict[str, type[Experiment]]:
    return {name: _load(name) for name in _folders()}


def _folders() -> list[str]:
    return [folder.name for folder in pkgutil.iter_modules(__path__) if folder.ispkg]


def _load(name: str) -> type[Experiment]:
    found: type[Experiment] = importlib.import_module(f".{name}.experiment", __name__).EXPERIMENT
    return found


def kinds() -> list[str]:
    from importlib.metadata import entry_points

    return sorted({*_folders(), *entry_points(group=_GROUP).names})


def find_experiment(kind: str) -> tuple[str, type[Experiment]] | None:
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


def companion(experiment: type[Experiment], module: str, base: type[_C]) -> type[_C]:
    """Return the subclass of `base` in that module beside a shipped experiment.

    An experiment with no such module, such as a lab's script, gets `base` itself.
    """
    package = experiment.__module__.rpartition(".")[0]
    name = f"{package}.{module}"
    if not package.startswith(f"{__name__}.") or not importlib.util.find_spec(name):
        return base
    for found in vars(importlib.import_module(name)).values():
        if isinstance(found, type) and issubclass(found, base) and found is not base:
            return found
    raise ImportError(f"{name} must hold a subclass of {base.__name__}.")


def report_of(experiment: Experiment) -> Report:
    return companion(type(experiment), "report", Report)(experiment)


def simulation_of(experiment: Experiment) -> Simulation:
    return companion(type(experiment), "observer", Simulation)(experiment)


def converter_of(experiment: Experiment) -> Converter:
    return companion(type(experiment), "legacy", Converter)(experiment)
