"""Long computations in slices of a millisecond or two, so that a frame loop can run them."""

from collections.abc import Generator
from typing import Generic, TypeVar

_T = TypeVar("_T")
Computation = Generator[None, None, _T]


class Incremental(Generic[_T]):
    """A computation that is advanced while there is time, and finished when it is needed."""

    def __init__(self, steps: Computation[_T]) -> None:
        self._steps = steps
        # A list, since None can be a result too.
        self._result: list[_T] = []

    def advance(self) -> bool:
        """Do one step. Return whether there are more."""
        if not self._result:
            try:
                next(self._steps)
            except StopIteration as end:
                self._result.append(end.value)
        return not self._result

    def result(self) -> _T:
        """Do any steps that are left, and return what they come to."""
        while self.advance():
            pass
        return self._result[0]


def at_once(steps: Computation[_T]) -> _T:
    while True:
        try:
            next(steps)
        except StopIteration as end:
            return end.value  # type: ignore[no-any-return]
