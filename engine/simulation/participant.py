"""A simulated participant: it sees pixels, hears sounds, and has hands on the same `Inputs`."""

from collections.abc import Generator
from dataclasses import dataclass
from typing import Any, Protocol, TypeVar

from ..inputs import Inputs
from .eye import Eye
from .view import View

_T = TypeVar("_T")


@dataclass(frozen=True, slots=True)
class Moment:
    """One frame, as the participant has it."""

    t_s: float
    view: View
    heard: tuple[str, ...]


Behaviour = Generator[None, Moment, _T]


class Participant(Protocol):
    # Saved in the result, beside what was measured. No procedure sees it.
    truth: dict[str, Any]

    @property
    def eye(self) -> Eye: ...

    def behave(self, hands: Inputs) -> Behaviour[None]:
        """Is sent each frame's `Moment`, for ever."""
