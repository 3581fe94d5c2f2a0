"""A simulated participant: it sees pixels, hears sounds, and has hands on the same `Inputs`."""

from collections.abc import Generator
from dataclasses import dataclass
from typing import Protocol, TypeVar

from ..engine.frame import Event, Result
from ..engine.io.inputs import Inputs
from ..engine.stimuli.shapes import Stimulus
from .eye import Eye
from .view import View

_T = TypeVar("_T")


@dataclass(frozen=True, slots=True)
class Moment:
    """One frame, as the participant has it."""

    # The time of the flip.
    t_s: float
    view: View
    # The names of the sounds played since the frame before.
    heard: tuple[str, ...]
    # Only for the participant of a dry run. An observer with a known truth goes by `view` alone.
    stimuli: tuple[Stimulus, ...] = ()


# A generator that is sent one frame at each `yield`, and returns a `_T`.
Behaviour = Generator[None, Moment, _T]


class Participant(Protocol):
    """Whoever sits in the chair of a simulated run."""

    # Saved in the result, beside what was measured. No procedure sees it.
    truth: Result
    # If the participant heeds only this stimulus's box, the rest of the screen need not be drawn.
    heeds: Stimulus | None

    @property
    def eye(self) -> Eye:
        """The participant's eye, which is also the run's source of gaze samples."""

    def behave(self, hands: Inputs) -> Behaviour[None]:
        """Take part for ever, as a generator that is sent each frame's `Moment`."""


class StandIn(Protocol):
    """A simulated device that presses keys, such as a scanner, beside any participant."""

    def observe(self, event: Event) -> None:
        """Take note of a record of the journal."""

    def act(self, now_s: float, keys: Inputs) -> None:
        """Press whichever keys are due in this frame."""
