"""Notices a step of the stage that was called without `yield from`, and so would do nothing."""

import sys
from typing import TypeVar

from ..errors import InputError
from ..frame import Frame
from ..stimuli.scene import Procedure, Scene

_T = TypeVar("_T")


class _Call:
    """Lives as long as a step's generator, and complains if that is dropped unstarted."""

    __slots__ = ("dropped", "where")

    def __init__(self, dropped: list[str], name: str) -> None:
        # Past this, `YieldCheck` and the stage. `inspect` would take a hundred times as long.
        caller = sys._getframe(3)  # noqa: SLF001
        self.dropped: list[str] | None = dropped
        self.where = caller.f_code.co_filename, caller.f_lineno, name

    def __del__(self) -> None:
        if self.dropped is not None:
            self.dropped.append(
                "{}, line {}: stage.{}(...) did nothing. Write `yield from` before it, and before "
                "each call of a function that holds it.".format(*self.where)
            )


class YieldCheck:
    def __init__(self) -> None:
        self._dropped: list[str] = []

    def watch(self, steps: Procedure[_T], name: str) -> Procedure[_T]:
        self.check()
        return _started(_Call(self._dropped, name), steps)

    def watch_frame(self, scene: Scene) -> Procedure[Frame]:
        """The same for one frame, with a generator less."""
        self.check()
        return _shown(_Call(self._dropped, "show"), scene)

    def check(self) -> None:
        if self._dropped:
            raise InputError(self._dropped[0])


def _started(call: _Call, steps: Procedure[_T]) -> Procedure[_T]:
    call.dropped = None
    return (yield from steps)


def _shown(call: _Call, scene: Scene) -> Procedure[Frame]:
    call.dropped = None
    return (yield scene)


def not_a_scene(procedure: object, found: object) -> InputError:
    """For a procedure that has just given the loop something else."""
    while inner := getattr(procedure, "gi_yieldfrom", None):
        procedure = inner
    frame = getattr(procedure, "gi_frame", None)
    where = f"{frame.f_code.co_filename}, line {frame.f_lineno}: " if frame else ""
    return InputError(
        f"{where}the procedure gave a {type(found).__name__}. Write `yield from stage.show(...)`, "
        "and not `yield` alone."
    )
