"""A simulated participant for the blind spot. It knows the pixels, never the procedure."""

from collections.abc import Mapping

from ....engine.frame import Event
from ....simulation.base import Simulation
from ....simulation.participant import Participant
from ..earlier import prior_for
from ..experiment import BlindSpotExperiment


class BlindSpotSimulation(Simulation[BlindSpotExperiment]):
    """The observers of `run --simulate` and `simulate`.

    `observer` holds the keys of an observer file, and `source` names that file in messages.
    """

    def participant(self, observer: Mapping[str, object], source: str, seed: int) -> Participant:
        """Return an observer that sits through a run which is really drawn."""
        from .behaviour import Observer
        from .kinds import draw_observer, kinds_for
        from .traits import truth

        settings = self.settings
        traits = draw_observer(
            observer,
            source,
            seed,
            mix=kinds_for(settings),
            near_deg=settings.adaptive.search_at_deg,
        )
        return Observer(
            traits,
            self.experiment.plan.geometry,
            eye=settings.eye,
            round_trips=settings.border.round_trips,
            seed=seed,
            truth=truth(traits, settings.blind_side, settings.staircase),
            both_eyes_open=settings.rig.stereo is not None,
            blind_side=settings.blind_side,
            perimetry=settings.is_perimetry,
            has_paths=settings.has_paths,
        )

    def rehearse(self, observer: Mapping[str, object], source: str, seed: int) -> Event:
        """Run one observer with nothing drawn, and return its scores against the truth."""
        from .scores import score_rehearsal

        plan = self.experiment.plan
        prior, _cautions = prior_for(plan)
        return score_rehearsal(plan, prior, observer, source, seed)

    def expectations(self, rows: list[Event]) -> list[str]:
        """Return a summary of many observers' scores, as lines for the terminal."""
        from .summary import summary_lines

        return summary_lines(rows)
