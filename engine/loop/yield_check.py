"""Notices a step of the stage that was called without `yield from`, and so would do nothing."""

import sys
from collections.abc import Callable
from types import FrameType
from typing import TypeVar

from ..errors import InputError
from ..frame import Frame
from ..stimuli.scene import Procedure, Scene

_T = TypeVar("_T")
_Note = Callable[[Frame], None]
# From `_Call`, past `YieldCheck` and the stage, to the line that called the step.
_CALLER_DEPTH = 3


class _Call:
    """One call of a step. It leaves a complaint if its generator is dropped unstarted."""

    __slots__ = ("caller", "complaints", "line", "step")

    def __init__(self, complaints: list[str], step: str) -> None:
        # `inspect` would take a hundred times as long.
        self.caller = sys._getframe(_CALLER_DEPTH)  # noqa: SLF001
        self.line = self.caller.f_lineno
        self.step = step
        # None once the step has started.
        self.complaints: list[str] | None = complaints

    def __del__(self) -> None:
        if self.complaints is not None:
            self.complaints.append(
                f"{self.caller.f_code.co_filename}, line {self.line}: stage.{self.step}(...) did "
                "nothing. Write `yield from` before it, and before each call of a function that "
                "holds it."
            )


class YieldCheck:
    """Wraps each step, and raises an error that names the line of one that never started."""

    def __init__(self) -> None:
        # The file and line of the step that started last, other than a single frame's.
        self.step_line = ("", 0)
        self._complaints: list[str] = []

    def watch(self, steps: Procedure[_T], name: str) -> Procedure[_T]:
        """Return the step of that name, watched."""
        self.check()
        return self._started(_Call(self._complaints, name), steps)

    def watch_frame(self, scene: Scene, note: _Note | None) -> Procedure[Frame]:
        """Return a watched step that shows one scene, and has `note` told of its frame.

        It is quicker than `watch`.
        """
        if self._complaints:
            self.check()
        return _shown(_Call(self._complaints, "show"), scene, note)

    def check(self) -> None:
        """Raise `InputError` if a step has been dropped unstarted."""
        if self._complaints:
            raise InputError(self._complaints[0])

    def _started(self, call: _Call, steps: Procedure[_T]) -> Procedure[_T]:
        call.complaints = None
        self.step_line = call.caller.f_code.co_filename, call.line
        return (yield from steps)


def _shown(call: _Call, scene: Scene, note: _Note | None) -> Procedure[Frame]:
    call.complaints = None
    frame = yield scene
    if note:
        note(frame)
    return frame


def paused_at(procedure: object) -> list[FrameType]:
    """Return where a procedure and each step within it stand, the outermost first."""
    places = []
    while place := getattr(procedure, "gi_frame", None):
        places.append(place)
        procedure = getattr(procedure, "gi_yieldfrom", None)
    return places


def not_a_scene(procedure: object, found: object) -> InputError:
    """Return the error for a procedure that has just given the loop something else."""
    where = ""
    if places := paused_at(procedure):
        where = f"{places[-1].f_code.co_filename}, line {places[-1].f_lineno}: "
    return InputError(
        f"{where}the procedure gave a {type(found).__name__}. Write `yield from stage.show(...)`, "
        "and not `yield` alone."
    )
