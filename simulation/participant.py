"""A simulated participant: it sees pixels, hears sounds, and has hands on the same `Inputs`."""

from collections.abc import Generator, Mapping
from dataclasses import dataclass
from typing import Any, Protocol, TypeVar

from ..engine.errors import InputError
from ..engine.experiment import Companion, Experiment
from ..engine.frame import Event, Result
from ..engine.inputs import Inputs
from ..engine.stimuli import Stimulus
from .eye import Eye
from .view import View

_T = TypeVar("_T")
_E = TypeVar("_E", bound=Experiment[Any], covariant=True)


@dataclass(frozen=True, slots=True)
class Moment:
    """One frame, as the participant has it."""

    t_s: float
    view: View
    heard: tuple[str, ...]


Behaviour = Generator[None, Moment, _T]


class Participant(Protocol):
    # Saved in the result, beside what was measured. No procedure sees it.
    truth: Result
    # If it heeds only the box of this, the rest of its picture need not be drawn.
    heeds: Stimulus | None

    @property
    def eye(self) -> Eye: ...

    def behave(self, hands: Inputs) -> Behaviour[None]:
        """Is sent each frame's `Moment`, for ever."""


class StandIn(Protocol):
    """A simulated device that presses keys, such as a scanner, beside any participant."""

    def observe(self, event: Event) -> None:
        """Each record of the journal."""

    def act(self, now_s: float, keys: Inputs) -> None:
        """Once a frame."""


class Simulation(Companion[_E]):
    def participant(self, observer: Mapping[str, Any], source: str, seed: int) -> Participant:
        """`observer` holds the keys of an observer file, and `source` names it in messages."""
        raise InputError(f'kind = "{self.settings.kind}" has no simulated observer.')

    def stand_in(self, participant: Participant | None) -> StandIn | None:
        return None

    def rehearse(self, observer: Mapping[str, Any], source: str, seed: int) -> Event:
        """For `simulate`: one observer's run with nothing drawn, as a row of scores."""
        raise InputError(
            f'`simulate` is for the blind spot. For kind = "{self.settings.kind}", use '
            "`run --simulate`."
        )

    def expectations(self, rows: list[Event]) -> list[str]:
        """What those rows come to, in lines for the terminal."""
        return []
