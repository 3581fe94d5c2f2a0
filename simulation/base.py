"""Who takes part in an experiment's simulated run: by default, the participant of a dry run."""

from collections.abc import Mapping

from typing_extensions import TypeVar

from ..engine.config.messages import validate
from ..engine.errors import InputError
from ..engine.frame import Event
from ..engine.study.experiment import Companion, Experiment
from .dry import DryRunner, DryTraits
from .participant import Participant, StandIn

_E = TypeVar("_E", bound=Experiment, default=Experiment, covariant=True)


class Simulation(Companion[_E]):
    """Supplies an experiment's simulated participants. A shipped experiment has a subclass.

    `observer` holds the keys of an observer file, and `source` names that file in messages.
    """

    def participant(self, observer: Mapping[str, object], source: str, seed: int) -> Participant:
        """Return the participant for `run --simulate`."""
        traits = validate(DryTraits, observer, source, folder=None)
        return DryRunner(traits, self.settings.rig.geometry, seed)

    def stand_in(self, participant: Participant | None) -> StandIn | None:
        """Return a simulated source of key presses that follows the journal, or None for none.

        By default that is the participant of a dry run.
        """
        return participant if isinstance(participant, DryRunner) else None

    def rehearse(self, observer: Mapping[str, object], source: str, seed: int) -> Event:
        """Run one observer with nothing drawn, and return a row of scores for `simulate`.

        Only the blind spot experiment can do so.
        """
        raise InputError(
            f'`simulate` is for the blind spot. For kind = "{self.settings.kind}", use '
            "`run --simulate`."
        )

    def expectations(self, rows: list[Event]) -> list[str]:
        """Return a summary of the rows from `rehearse`, as lines for the terminal."""
        return []
