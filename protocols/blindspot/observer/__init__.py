"""A simulated participant for the blind spot. It knows the pixels, never the procedure."""

from collections.abc import Mapping
from typing import Any

from ....engine.frame import Event
from ....simulation.base import Simulation
from ....simulation.participant import Participant
from ..earlier import start_for
from ..experiment import BlindSpotExperiment


class BlindSpotSimulation(Simulation[BlindSpotExperiment]):
    def participant(self, observer: Mapping[str, Any], source: str, seed: int) -> Participant:
        from .behaviour import Observer
        from .kinds import kinds_for, traits_of
        from .traits import truth

        settings = self.settings
        mix, near_deg = kinds_for(settings), settings.adaptive.search_at_deg
        traits = traits_of(observer, source, seed, mix=mix, near_deg=near_deg)
        return Observer(
            traits,
            self.experiment.plan.geometry,
            eye=settings.eye,
            round_trips=settings.border.round_trips,
            seed=seed,
            truth=truth(traits, settings.blind_side, settings.staircase),
            both_open=settings.rig.stereo is not None,
            blind_side=settings.blind_side,
            perimetry=settings.is_perimetry,
            paths=settings.has_paths,
        )

    def rehearse(self, observer: Mapping[str, Any], source: str, seed: int) -> Event:
        from .scores import score_rehearsal

        return score_rehearsal(
            self.experiment.plan, start_for(self.experiment.plan)[0], observer, source, seed
        )

    def expectations(self, rows: list[Event]) -> list[str]:
        from .scores import expectations

        return expectations(rows)
