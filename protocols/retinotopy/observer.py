"""A simulated participant who watches the cross, with an operator and a scanner."""

from collections.abc import Mapping
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from ...engine.config.messages import validate
from ...engine.io.inputs import Inputs
from ...engine.stimuli.shapes import Disc
from ...simulation.base import Simulation
from ...simulation.observer import Viewer, ViewerTable
from ...simulation.participant import Behaviour, Participant, StandIn
from .experiment import RetinotopyExperiment
from .keys import first_name
from .layout import fixation_px
from .listener import go_key
from .settings import RetinotopySettings
from .show import cross_px
from .simulated_scanner import SimulatedScanner


class Traits(ViewerTable):
    false_alarms_per_min: Annotated[float, Field(ge=0, le=60)] = 0.2
    # The scanner's: by what share its TR is too long, and the volumes that send no trigger.
    tr_error: Annotated[float, Field(ge=-0.9, le=2)] = 0
    missed_volumes: tuple[Annotated[int, Field(ge=1)], ...] = ()


class Observer(Viewer):
    def __init__(self, traits: Traits, settings: RetinotopySettings, seed: int) -> None:
        super().__init__(traits, settings.rig.geometry, seed)
        missed = {volume - 1 for volume in traits.missed_volumes}
        self.scanner = SimulatedScanner(settings.scanner, traits.tr_error, missed)
        self._traits = traits
        self._button = first_name(settings.scanner.response_keys)
        self._go = go_key(settings).lower()
        self._frame_s = 1 / settings.rig.display.refresh_hz
        self.eye.target_px = at_px = fixation_px(settings)
        self.heeds = Disc(at_px, 2 * min(cross_px(settings, scan) for scan in settings.scans) - 3)

    def behave(self, hands: Inputs) -> Behaviour[None]:
        traits, upright = self._traits, False
        while True:
            yield from self.wait(0)
            was_upright, upright = upright, self._upright()
            if self.view.has_text and not upright and not was_upright:
                yield from self.wait(traits.reaction_time_s, self._upright)
                hands.press(self._go)
            elif was_upright and not upright and self.rng.random() >= traits.lapse_rate:
                yield from self.wait(self.vary(traits.reaction_time_s))
                hands.press(self._button)
            elif self.rng.random() < traits.false_alarms_per_min / 60 * self._frame_s:
                hands.press(self._button)

    def _upright(self) -> bool:
        """Whether the middle row and column are of one colour, and not that of the ground."""
        if not self.view.patches:
            return False
        pixels = self.view.patches[0].pixels
        arms = np.vstack([pixels[len(pixels) // 2], pixels[:, pixels.shape[1] // 2]])
        return bool(np.ptp(arms, axis=0).max() < 8 and (arms[0] != self.view.background).any())


class RetinotopySimulation(Simulation[RetinotopyExperiment]):
    def participant(self, observer: Mapping[str, Any], source: str, seed: int) -> Participant:
        return Observer(validate(Traits, observer, source, None), self.settings, seed)

    def stand_in(self, participant: Participant | None) -> StandIn | None:
        if isinstance(participant, Observer):
            return participant.scanner
        return SimulatedScanner(self.settings.scanner) if self.settings.scanner.simulated else None
