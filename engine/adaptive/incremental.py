"""Long computations in slices of a millisecond or two, so that a frame loop can run them."""

from collections.abc import Generator
from typing import Generic, TypeVar

_T = TypeVar("_T")
# A generator that yields after each slice of work, and returns its result.
Computation = Generator[None, None, _T]


class Incremental(Generic[_T]):
    """A computation that is advanced while there is time, and finished when it is needed."""

    def __init__(self, steps: Computation[_T]) -> None:
        self._computation = steps
        self._finished = False
        self._result: _T

    def advance(self) -> bool:
        """Do one slice of the work. Return whether there is more to do."""
        if not self._finished:
            try:
                next(self._computation)
            except StopIteration as end:
                self._result = end.value
                self._finished = True
        return not self._finished

    def result(self) -> _T:
        """Do any work that is left, and return the result."""
        while self.advance():
            pass
        return self._result


def at_once(steps: Computation[_T]) -> _T:
    """Run a computation to its end without a pause, and return its result."""
    while True:
        try:
            next(steps)
        except StopIteration as end:
            result: _T = end.value
            return result
