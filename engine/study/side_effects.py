"""Notices what a trial's function changes outside its results, which resuming cannot restore.

It takes a fingerprint of each variable that the function can reach, before and after the trial.
"""

import gc
import io
import itertools
import logging
import operator
import random
import sys
import zlib
from collections import deque
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property, partial
from pathlib import PurePath
from types import CodeType, FunctionType, GeneratorType, MethodType, ModuleType

import numpy as np

from ..adaptive.staircases import Staircase, UpDown
from ..stimuli.fills import Fill
from ..stimuli.patches import Patch
from ..stimuli.shapes import Shape, Text
from .randomness import StudyGenerator
from .source import is_study_file

# Limits that keep a fingerprint to about a millisecond.
_MOST_OBJECTS = 1500
_MOST_ITEMS = 100
_MOST_ARRAY_VALUES = 100_000
_DEEPEST = 8
_PLAIN = frozenset([int, float, bool, str, bytes, type(None)])
# A study's generators are restored, and the rest hold nothing that decides a trial.
_HARMLESS = (StudyGenerator, logging.Logger, PurePath, ModuleType)
_STIMULI = (Patch, Fill, Shape, Text)
_PACKAGE = __name__.partition(".")[0]


class SideEffects:
    """The variables that a function can reach, as they are when this is made."""

    def __init__(self, function: Callable[..., object], labels: Mapping[str, object]) -> None:
        self._function = function
        self._labels = labels
        self._before = self._fingerprints()

    def changed_names(self) -> list[str]:
        """Return the names of those that have changed since."""
        after = self._fingerprints()
        return [name for name, value in after.items() if value != self._before.get(name)]

    def _fingerprints(self) -> dict[str, object]:
        variables = dict(self._labels)
        _gather_variables(self._function, variables, set())
        objects_each = max(_MOST_ITEMS, _MOST_OBJECTS // max(1, len(variables)))
        kept = {name: value for name, value in variables.items() if "cache" not in name.lower()}
        return {name: _Fingerprint(objects_each).of(value) for name, value in kept.items()}


def _gather_variables(function: object, variables: dict[str, object], seen: set[int]) -> None:
    """Add, by name, what a function uses from outside itself and through the study's others."""
    if id(function) in seen:
        return
    seen.add(id(function))
    if isinstance(function, partial):
        found = {f"argument {n}": value for n, value in enumerate(function.args, 1)}
        found |= function.keywords
        _gather_variables(function.func, variables, seen)
    elif isinstance(function, MethodType):
        found = {"self": function.__self__}
        _gather_variables(function.__func__, variables, seen)
    elif isinstance(function, FunctionType):
        is_own = is_study_file(function.__code__.co_filename)
        found = _outer_variables(function) if is_own else {}
        found |= {f"{function.__name__}.{key}": value for key, value in vars(function).items()}
    else:
        found = {"self": function}
    for name, value in found.items():
        if isinstance(value, partial | FunctionType):
            _gather_variables(value, variables, seen)
        else:
            variables[name] = value


def _outer_variables(function: FunctionType) -> dict[str, object]:
    """Return a function's defaults, and the enclosing and global variables that it names."""
    code = function.__code__
    names = set(_names_in(code))
    found: dict[str, object] = {}
    for name in sorted(names & function.__globals__.keys()):
        found[name] = function.__globals__[name]
    for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
        # A cell is empty until its variable is assigned.
        with suppress(ValueError):
            found[name] = cell.cell_contents
    arguments = reversed(code.co_varnames[: code.co_argcount])
    found |= zip(arguments, reversed(function.__defaults__ or ()), strict=False)
    found |= function.__kwdefaults__ or {}
    for name, value in list(found.items()):
        if _is_study_namespace(value):
            found |= {f"{name}.{key}": vars(value)[key] for key in names & vars(value).keys()}
    return found


def _names_in(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names_in(constant)


def _is_study_namespace(value: object) -> bool:
    """Return whether this is a module of the study's, or a class that it defines."""
    if isinstance(value, ModuleType):
        return is_study_file(getattr(value, "__file__", None) or "<built in>")
    return isinstance(value, type) and _is_study_namespace(sys.modules.get(value.__module__))


class _Fingerprint:
    """Turns a value into one that compares equal only while it is unchanged, within a budget."""

    def __init__(self, most_objects: int) -> None:
        self._objects_left = most_objects

    def of(self, value: object, depth: int = 0) -> object:
        if isinstance(value, str | bytes):
            return value
        if type(value) in _PLAIN or isinstance(value, np.generic | itertools.count):
            # As text, since NaN is unequal to itself.
            return repr(value)
        self._objects_left -= 1
        if self._objects_left < 0 or depth > _DEEPEST or isinstance(value, _HARMLESS):
            return None
        if isinstance(value, io.IOBase):
            return _bytes_written(value)
        if _holds_no_state(value):
            # It is kept, so that no other object can get its id.
            return id(value), _Kept(value)
        if isinstance(value, np.ndarray):
            step = max(1, value.size // _MOST_ARRAY_VALUES)
            return value.shape, zlib.crc32(value.flat[::step].tobytes())
        if isinstance(value, np.random.Generator):
            return repr(value.bit_generator.state)
        if isinstance(value, np.random.RandomState):
            return self.of(value.get_state(legacy=False), depth + 1)
        if isinstance(value, random.Random) and not isinstance(value, random.SystemRandom):
            return hash(value.getstate())
        return [self._of_items(part, depth + 1) for part in _parts(value)]

    def _of_items(self, items: Collection[object], depth: int) -> object:
        if set(map(type, items)) <= _PLAIN:
            return tuple(items)
        listed = list(items)
        # A long list is most often changed at an end.
        ends = listed[:_MOST_ITEMS] + listed[_MOST_ITEMS:][-_MOST_ITEMS:]
        return len(listed), [self.of(item, depth) for item in ends]


@dataclass(frozen=True)
class _Kept:
    """Holds on to an object, and equals any other of its kind."""

    value: object = field(compare=False)


def _holds_no_state(value: object) -> bool:
    """Return whether a value is code or the engine's own, so that only its identity matters."""
    if isinstance(value, Staircase | UpDown):
        return False
    of_the_engine = type(value).__module__.startswith(f"{_PACKAGE}.")
    return of_the_engine or isinstance(value, FunctionType | type)


def _bytes_written(file: io.IOBase) -> int | None:
    """Return how far a file is written, if resuming would open it anew and so empty it."""
    if "w" not in getattr(file, "mode", "") or str(getattr(file, "name", "<")).startswith("<"):
        return None
    with suppress(OSError, ValueError):
        return file.tell()
    return None


def _parts(value: object) -> list[Collection[object]]:
    """Return the collections of what an object holds."""
    if isinstance(value, dict):
        # Stimuli that are kept for using again are made anew just as well.
        kept = {key: item for key, item in value.items() if not isinstance(item, _STIMULI)}
        return [kept.keys(), kept.values()]
    if isinstance(value, list | tuple | set | frozenset | deque):
        return [value]
    if isinstance(value, MethodType):
        return [[value.__self__]]
    if isinstance(value, GeneratorType):
        frame = value.gi_frame
        return [[frame.f_lasti], list(frame.f_locals.values())] if frame else []
    kind = type(value)
    if kind.__module__ in ("builtins", "itertools", "_csv"):
        # An iterator, or a method such as a list's `append`, shows nothing else of its state.
        return [[operator.length_hint(value)], gc.get_referents(value)]
    names = [*getattr(value, "__dict__", ()), *getattr(kind, "__slots__", ())]
    if _is_study_namespace(kind):
        names += [name for name, item in vars(kind).items() if isinstance(item, list | dict | set)]
    return [[getattr(value, name, None) for name in names if not _is_a_cache(kind, name)]]


def _is_a_cache(kind: type, name: str) -> bool:
    return "cache" in name or isinstance(getattr(kind, name, None), cached_property)
