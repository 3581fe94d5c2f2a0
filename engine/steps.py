"""Long computations in slices of a millisecond or two, so that a frame loop can run them."""

from collections.abc import Generator
from typing import Generic, TypeVar

_T = TypeVar("_T")
Steps = Generator[None, None, _T]


class Unhurried(Generic[_T]):
    """A computation that is advanced while there is time, and finished when it is needed."""

    def __init__(self, steps: Steps[_T]) -> None:
        self._steps = steps
        self._result: list[_T] = []

    def advance(self) -> None:
        if not self._result:
            try:
                next(self._steps)
            except StopIteration as end:
                self._result.append(end.value)

    def result(self) -> _T:
        while not self._result:
            self.advance()
        return self._result[0]


def at_once(steps: Steps[_T]) -> _T:
    while True:
        try:
            next(steps)
        except StopIteration as end:
            return end.value  # type: ignore[no-any-return]
