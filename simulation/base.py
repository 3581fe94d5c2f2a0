"""Who takes part in an experiment's simulated run: by default, the participant of a dry run."""

from collections.abc import Mapping
from typing import Any

from typing_extensions import TypeVar

from ..engine.config.messages import validate
from ..engine.errors import InputError
from ..engine.frame import Event
from ..engine.study.experiment import Companion, Experiment
from .dry import DryRunner, DryTraits
from .participant import Participant, StandIn

_E = TypeVar("_E", bound=Experiment, default=Experiment, covariant=True)


class Simulation(Companion[_E]):
    def participant(self, observer: Mapping[str, Any], source: str, seed: int) -> Participant:
        """`observer` holds the keys of an observer file, and `source` names it in messages."""
        return DryRunner(
            validate(DryTraits, observer, source, None), self.settings.rig.geometry, seed
        )

    def stand_in(self, participant: Participant | None) -> StandIn | None:
        return participant if isinstance(participant, DryRunner) else None

    def rehearse(self, observer: Mapping[str, Any], source: str, seed: int) -> Event:
        """For `simulate`: one observer's run with nothing drawn, as a row of scores."""
        raise InputError(
            f'`simulate` is for the blind spot. For kind = "{self.settings.kind}", use '
            "`run --simulate`."
        )

    def expectations(self, rows: list[Event]) -> list[str]:
        """What those rows come to, in lines for the terminal."""
        return []
