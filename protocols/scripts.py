"""A lab's own script as an experiment: `procedure(stage)`, and perhaps a subclass of `Settings`."""

import ast
import hashlib
import inspect
import sys
import traceback
import types
from collections.abc import Generator, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

from pydantic import ConfigDict

from ..engine.config.files import read_text
from ..engine.config.settings import Settings
from ..engine.errors import InputError, RunError
from ..engine.stimuli.scene import Procedure
from ..engine.study.experiment import Experiment
from ..engine.study.stage import Stage

_T = TypeVar("_T")
_MAX_BYTES = 1_000_000
_STEPS = ("show", "present", "wait_keys", "wait_fixation", "instruct", "trial", "trials", "recheck")


def is_script(name: str) -> bool:
    return name.lower().endswith(".py")


class ScriptError(InputError):
    """The message starts with the script's file and line."""


@dataclass(frozen=True)
class Script:
    path: Path
    text: str

    @classmethod
    def read(cls, path: Path) -> "Script":
        return cls(path, read_text(path, _MAX_BYTES))

    @property
    def record(self) -> dict[str, str]:
        """The hash is of the text as the run folder keeps it: UTF-8, with Unix line ends."""
        digest = hashlib.sha256(self.text.encode()).hexdigest()
        return {"name": self.path.name, "sha256": digest, "text": self.text}

    @contextmanager
    def blamed(self) -> Iterator[None]:
        """An error that has passed through the script is told at the script's own line."""
        try:
            yield
        except (ScriptError, RunError):
            raise
        except (Exception, SystemExit) as error:
            lines = [
                f.lineno
                for f in traceback.extract_tb(error.__traceback__)
                if f.filename == str(self.path)
            ]
            words = (
                str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
            )
            if isinstance(error, SyntaxError) and error.filename == str(self.path):
                lines, words = [error.lineno], f"{type(error).__name__}: {error.msg}"
            if words.startswith(f"{self.path}, line "):
                raise ScriptError(words) from error
            if not lines:
                raise
            if "'generator' object" in words:
                words += ". Is a `yield from` missing?"
            raise self.error(lines[-1] or 1, words) from error

    def error(self, line: int, words: str) -> ScriptError:
        quoted = "".join(self.text.split("\n")[line - 1 : line]).strip()
        return ScriptError(f"{self.path}, line {line}: {words}\n  {quoted}")


class _AnySettings(Settings):
    model_config = ConfigDict(extra="allow")


def stored_experiment(script: Script) -> type[Experiment] | None:
    """For reading a run without running its script, unless that has an analysis of its own."""
    try:
        nodes = list(ast.walk(ast.parse(script.text)))
    except (SyntaxError, ValueError):
        nodes = []
    if any(isinstance(node, ast.FunctionDef) and node.name == "analyse" for node in nodes):
        return None
    return type("Study", (Experiment,), {"settings_class": _AnySettings})


def script_experiment(script: Script, home: Path) -> type[Experiment]:
    """`home` is the folder that the script was written in, with its pictures and modules."""
    module = types.ModuleType(f"study_{script.record['sha256'][:12]}")
    module.__file__, sys.modules[module.__name__] = str(home / script.path.name), module
    if str(home) not in sys.path:
        # Last, so that a study named random.py hides no module.
        sys.path.append(str(home))
    with script.blamed():
        tree = ast.parse(script.text, str(script.path))
        _require_yields(script, tree)
        exec(compile(tree, str(script.path), "exec"), vars(module))
    base = _defined(module, Experiment) or _of_functions(script, module)

    def procedure(self: Experiment, stage: Stage) -> Procedure[None]:
        try:
            with script.blamed():
                if not isinstance(steps := base.procedure(self, stage), Generator):
                    raise ScriptError(
                        f"{script.path}: procedure has no `yield from stage...` in it."
                    )
                yield from steps
        except ScriptError as error:
            stage.log("warning", text=f"The run ended with an error: {error}", script_error=True)
            raise

    return type(base.__name__, (base,), {"procedure": procedure})


def _of_functions(script: Script, module: types.ModuleType) -> type[Experiment]:
    function = getattr(module, "procedure", None)
    count = len(inspect.signature(function).parameters) if callable(function) else 0
    if function is None or count not in (1, 2):
        raise InputError(
            f"{script.path}: expected a function procedure(stage), or procedure(stage, settings)."
        )
    members = {
        "settings_class": _defined(module, Settings) or Settings,
        "procedure": lambda self, stage: function(*(stage, self.settings)[:count]),
    }
    if callable(analyse := getattr(module, "analyse", None)):
        members["analyse"] = staticmethod(script.blamed()(analyse))
    return type("Study", (Experiment,), members)


def _defined(module: types.ModuleType, base: type[_T]) -> type[_T] | None:
    """The last, as an earlier one may be its base."""
    classes = [one for one in vars(module).values() if isinstance(one, type)]
    own = [one for one in classes if issubclass(one, base) and one.__module__ == module.__name__]
    return own[-1] if own else None


def _require_yields(script: Script, tree: ast.Module) -> None:
    """Before a participant is seated, and also for the script's own generators."""
    functions = [node for node in ast.walk(tree) if isinstance(node, ast.FunctionDef)]
    generators = {f.name for f in functions if _yields(f) and not f.decorator_list}
    generators -= {f.name for f in functions if not _yields(f)}
    for node in ast.walk(tree):
        if isinstance(node, ast.Expr) and isinstance(node.value, ast.Call):
            name = ast.unparse(node.value.func)
            if name in generators or name in (f"stage.{step}" for step in _STEPS):
                words = f"{name}(...) would do nothing. Write `yield from` before it."
                raise script.error(node.lineno, words)


def _yields(node: ast.AST) -> bool:
    return any(
        isinstance(child, ast.Yield | ast.YieldFrom)
        or (not isinstance(child, ast.FunctionDef | ast.Lambda) and _yields(child))
        for child in ast.iter_child_nodes(node)
    )
