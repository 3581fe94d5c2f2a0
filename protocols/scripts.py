"""A lab's own script as an experiment: `procedure(stage)`, and perhaps a subclass of `Settings`."""

import ast
import importlib
import inspect
import sys
import types
from collections.abc import Generator
from pathlib import Path
from typing import TypeVar

from ..engine.config.settings import Settings
from ..engine.errors import InputError
from ..engine.stimuli.scene import Procedure
from ..engine.study.experiment import Experiment
from ..engine.study.source import is_study_file
from ..engine.study.stage import Stage
from .script_checks import ANALYSIS_NAMES, require_yields
from .script_file import Script, ScriptError

_T = TypeVar("_T")
# The folders that were put on Python's path for the studies of this process.
_added_homes: list[str] = []


def script_experiment(script: Script, home: Path) -> type[Experiment]:
    """Run the script's top level, and return its experiment.

    `home` is the folder that the script was written in, with its pictures and modules.
    """
    module = _run_top_level(script, home)
    base = _defined(module, Experiment) or _of_functions(script, module)

    def procedure(self: Experiment, stage: Stage) -> Procedure[None]:
        try:
            with script.blamed():
                steps = base.procedure(self, stage)
                if not isinstance(steps, Generator):
                    raise ScriptError(
                        f"{script.path}: procedure has no `yield from stage...` in it."
                    )
                yield from steps
        except ScriptError as error:
            stage.log("warning", text=f"The run ended with an error: {error}", script_error=True)
            raise

    members = {"procedure": procedure}
    if base.analyse is Experiment.analyse and hasattr(base, "analyze"):
        members["analyse"] = inspect.getattr_static(base, "analyze")
    return type(base.__name__, (base,), members)


def _run_top_level(script: Script, home: Path) -> types.ModuleType:
    module = types.ModuleType(f"study_{script.record['sha256'][:12]}")
    module.__file__ = str(home / script.path.name)
    sys.modules[module.__name__] = module
    _import_afresh_from(home)
    with script.blamed():
        tree = ast.parse(script.text, str(script.path))
        require_yields(script, tree)
        exec(compile(tree, str(script.path), "exec"), vars(module))
    return module


def _import_afresh_from(home: Path) -> None:
    """Let the script import the modules beside it, and none that an earlier study has left."""
    for earlier in _added_homes:
        if earlier in sys.path:
            sys.path.remove(earlier)
        for name, module in list(sys.modules.items()):
            top = Path(earlier) / name.partition(".")[0]
            file = getattr(module, "__file__", None) or ""
            if file.startswith(str(top)) and is_study_file(file):
                del sys.modules[name]
    _added_homes.clear()
    if str(home) not in sys.path:
        # Last, so that a study named random.py hides no module.
        sys.path.append(str(home))
        _added_homes.append(str(home))
    importlib.invalidate_caches()


def _of_functions(script: Script, module: types.ModuleType) -> type[Experiment]:
    """Return the experiment of a script that has functions, and no subclass of `Experiment`."""
    function = getattr(module, "procedure", None)
    argument_count = len(inspect.signature(function).parameters) if callable(function) else 0
    if function is None or argument_count not in (1, 2):
        raise InputError(
            f"{script.path}: expected a function procedure(stage), or procedure(stage, settings)."
        )

    def procedure(self: Experiment, stage: Stage) -> object:
        return function(stage, self.settings) if argument_count == 2 else function(stage)

    members: dict[str, object] = {
        "settings_class": _defined(module, Settings) or Settings,
        "procedure": procedure,
    }
    for name in ANALYSIS_NAMES:
        if callable(analyse := getattr(module, name, None)):
            members[name] = staticmethod(analyse)
    return type("Study", (Experiment,), members)


def _defined(module: types.ModuleType, base: type[_T]) -> type[_T] | None:
    """Return the script's last subclass of `base`, as an earlier one may be that one's base."""
    classes = [one for one in vars(module).values() if isinstance(one, type)]
    own = [one for one in classes if issubclass(one, base) and one.__module__ == module.__name__]
    return own[-1] if own else None
