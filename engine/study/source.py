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
_WALL_CLOCKS = {"time", "perf_counter", "monotonic", "now"}
# Attributes that change only when a frame is shown.
_OF_A_FRAME = {"frame", "gaze", "fixating", "keys", "held", "clicks_px", "pointer_px"}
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
    def is_stuck(self) -> bool:
        """Whether it shows no frame, although only a new frame could end it."""
        nodes = list(ast.walk(self.node))
        if any(isinstance(node, ast.Yield | ast.YieldFrom) for node in nodes):
            return False
        called = {id(node.func) for node in nodes if isinstance(node, ast.Call)}
        read = {
            node.attr
            for test in self._exit_tests()
            for node in ast.walk(test)
            if isinstance(node, ast.Attribute) and id(node) not in called
        }
        return bool(read & _OF_A_FRAME) and not self._ends_by(_WALL_CLOCKS)

    @property
    def counts_time(self) -> bool:
        """Whether it can end by the clock, or by counting its rounds."""
        return self._ends_by(_WALL_CLOCKS | {"t_s", "index"})

    @property
    def may_run_out(self) -> bool:
        """Whether it presents things, and can end with no input, as when it uses up a list."""
        can_end = any(not isinstance(test, ast.Constant) for test in self._exit_tests())
        return can_end and "present" in _names_in([self.node]) and not self.waits_for

    @property
    def ends_by_hand(self) -> bool:
        """Whether a key or the mouse has a say in when it ends."""
        by_hand = _INPUT_NAMES["a key"] | _INPUT_NAMES["the mouse"]
        return bool(_names_in(self._exit_tests()) & by_hand)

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

    def _ends_by(self, clock_names: set[str]) -> bool:
        """Return whether its end depends on one of those clocks, or on a count of its rounds."""
        clocks = set(clock_names)
        for statement in self.node.body:
            if isinstance(statement, ast.AugAssign):
                clocks |= _names_in([statement.target])
            elif isinstance(statement, ast.Assign) and _names_in([statement.value]) & clocks:
                clocks |= _names_in(statement.targets)
        return bool(_names_in(self._exit_tests()) & (clocks | {"len"}))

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
