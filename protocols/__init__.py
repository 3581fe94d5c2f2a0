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
_ENTRY_POINT_GROUP = "blindspot_engine.experiments"


def shipped() -> dict[str, type[Experiment]]:
    """Import the experiments that come with the engine, and return their classes by kind."""
    return {name: _import_shipped(name) for name in _shipped_kinds()}


def _shipped_kinds() -> list[str]:
    return [folder.name for folder in pkgutil.iter_modules(__path__) if folder.ispkg]


def _import_shipped(kind: str) -> type[Experiment]:
    module = importlib.import_module(f".{kind}.experiment", __name__)
    experiment_class: type[Experiment] = module.EXPERIMENT
    return experiment_class


def kinds() -> list[str]:
    """Return the names of all experiments, shipped or installed, without importing any."""
    from importlib.metadata import entry_points

    return sorted({*_shipped_kinds(), *entry_points(group=_ENTRY_POINT_GROUP).names})


def find_experiment(kind: str) -> tuple[str, type[Experiment]] | None:
    """Return the proper name and the class of that kind of experiment, or None if it is unknown.

    No other experiment is imported. The name of a shipped one may be in any case.
    """
    name = kind.strip().lower()
    if name in _shipped_kinds():
        return name, _import_shipped(name)
    from importlib.metadata import entry_points

    for entry in entry_points(group=_ENTRY_POINT_GROUP, name=kind):
        found = entry.load()
        if not (isinstance(found, type) and issubclass(found, Experiment)):
            raise InputError(f'kind = "{kind}": {entry.value} is not a subclass of Experiment.')
        return kind, found
    return None


def presets() -> dict[str, Path]:
    """Return the files of the ready-made protocols, by name and in its order."""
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
    """Return what measures and reports this experiment's runs."""
    return companion(type(experiment), "report", Report)(experiment)


def simulation_of(experiment: Experiment) -> Simulation:
    """Return what supplies this experiment's simulated participants."""
    return companion(type(experiment), "observer", Simulation)(experiment)


def converter_of(experiment: Experiment) -> Converter:
    """Return what converts this experiment's runs to and from the files of an earlier tool."""
    return companion(type(experiment), "legacy", Converter)(experiment)
