"""Reads a study's own code: whose a file is, and which loop a line stands in."""

import ast
import linecache
import site
import sysconfig
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cache, lru_cache
from pathlib import Path
from types import FrameType

_PACKAGE = Path(__file__).resolve().parents[2]
_CLOCK_NAMES = {"t_s", "index", "time", "perf_counter", "monotonic", "now"}
# What a loop may be waiting for, by the names that it uses.
_INPUT_NAMES = {
    "a key": {"keys", "held", "key_events", "wait_keys"},
    "the mouse": {"clicks_px", "pointer_px"},
    "gaze": {"gaze", "fixating", "feed", "wait_gaze", "wait_saccade"},
}


@cache
def _library_folders() -> tuple[Path, ...]:
    """Return the folders of Python, of installed packages and of the engine."""
    paths = sysconfig.get_paths()
    installed = [paths[name] for name in ("stdlib", "platstdlib", "purelib", "platlib")]
    installed += [*site.getsitepackages(), site.getusersitepackages()]
    # A checkout of the engine also holds examples and tests, which are studies.
    own = [file.parent for file in _PACKAGE.glob("*/__init__.py")]
    return (*(Path(folder).resolve() for folder in installed), *own, _PACKAGE / "__init__.py")


@lru_cache(maxsize=4096)
def is_study_file(name: str) -> bool:
    """Return whether a file is a lab's own, and not Python's, a library's or the engine's."""
    if name.startswith("<"):
        return False
    path = Path(name).resolve()
    return not any(path.is_relative_to(folder) for folder in _library_folders())


@dataclass(frozen=True)
class OpenLoop:
    """A loop of a study that has no fixed number of rounds."""

    node: ast.While | ast.For

    @property
    def shows_frames(self) -> bool:
        return any(isinstance(node, ast.Yield | ast.YieldFrom) for node in ast.walk(self.node))

    @property
    def reads_the_stage(self) -> bool:
        """Whether its end depends on the latest frame, which only a step brings up to date."""
        names = _names_in(self._exit_tests())
        return bool(names & {"frame", "gaze", "fixating", "keys", "clicks_px"})

    @property
    def counts_time(self) -> bool:
        """Whether it can end by the clock, or by counting its rounds."""
        clocks = set(_CLOCK_NAMES)
        for statement in self.node.body:
            if isinstance(statement, ast.AugAssign):
                clocks |= _names_in([statement.target])
            elif isinstance(statement, ast.Assign) and _names_in([statement.value]) & clocks:
                clocks |= _names_in(statement.targets)
        return bool(_names_in(self._exit_tests()) & (clocks | {"len"}))

    @property
    def waits_for(self) -> list[str]:
        """Which of "a key", "the mouse" and "gaze" it looks at."""
        names = _names_in([self.node])
        return [words for words, signs in _INPUT_NAMES.items() if names & signs]

    @property
    def texts(self) -> list[str]:
        """The texts that stand in it, such as the names of keys."""
        constants = (node.value for node in ast.walk(self.node) if isinstance(node, ast.Constant))
        return [value for value in constants if isinstance(value, str)]

    def _exit_tests(self) -> Iterator[ast.AST]:
        """Yield its own condition, and that of each `if` that can leave it."""
        if isinstance(self.node, ast.While):
            yield self.node.test
        else:
            yield self.node.target
        for node in ast.walk(self.node):
            leaves = (isinstance(inner, ast.Break | ast.Return) for inner in ast.walk(node))
            if isinstance(node, ast.If) and any(leaves):
                yield node.test


def innermost_open_loop(places: Iterable[FrameType]) -> OpenLoop | None:
    """Return the first open loop of a study that these places, the innermost first, stand in."""
    for place in places:
        if is_study_file(place.f_code.co_filename):
            code = place.f_code
            text = "".join(linecache.getlines(code.co_filename))
            if loop := _loop_at(text, code.co_firstlineno, place.f_lineno):
                return loop
    return None


@lru_cache(maxsize=64)
def _loop_at(text: str, function_line: int, line: int) -> OpenLoop | None:
    """Return the innermost open loop around a line, within the function that holds it."""
    loops = [
        node
        for node in nodes_of(text)
        if isinstance(node, ast.While | ast.For)
        and function_line <= node.lineno <= line <= (node.end_lineno or 0)
        and (isinstance(node, ast.While) or _names_in([node.iter]) & {"count", "cycle"})
    ]
    return OpenLoop(max(loops, key=lambda node: node.lineno)) if loops else None


def nodes_of(text: str) -> list[ast.AST]:
    """Return every node of some code, or none if it has an error."""
    try:
        return list(ast.walk(ast.parse(text)))
    except (SyntaxError, ValueError):
        return []


def _names_in(nodes: Iterable[ast.AST]) -> set[str]:
    """Return the names of the variables and attributes in these nodes."""
    inner = [node for outer in nodes for node in ast.walk(outer)]
    variables = {node.id for node in inner if isinstance(node, ast.Name)}
    return variables | {node.attr for node in inner if isinstance(node, ast.Attribute)}
