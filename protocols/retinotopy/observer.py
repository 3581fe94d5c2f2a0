"""A simulated participant who watches the cross, with an experimenter and a scanner."""

from collections.abc import Mapping
from typing import Annotated

import numpy as np
from pydantic import Field

from ...engine.config.messages import validate
from ...engine.io.inputs import Inputs
from ...engine.stimuli.shapes import Disc
from ...simulation.base import Simulation
from ...simulation.observer import FreeViewer, ViewerTable
from ...simulation.participant import Behaviour, Participant, StandIn
from .experiment import RetinotopyExperiment
from .keys import first_key_name
from .layout import fixation_point_px
from .listener import go_key_label
from .settings import RetinotopySettings
from .simulated_scanner import SimulatedScanner
from .stimulus import cross_arm_px

# Pixels are of one colour if they differ by fewer levels than this, out of 255.
_SAME_COLOR_LEVELS = 8


class Traits(ViewerTable):
    """The keys of an observer file: the participant's traits, and the scanner's faults."""

    false_alarms_per_min: Annotated[float, Field(ge=0, le=60)] = 0.2
    # The proportion by which the scanner's TR is too long.
    tr_error: Annotated[float, Field(ge=-0.9, le=2)] = 0
    # The volumes that send no trigger, counted from 1.
    missed_volumes: tuple[Annotated[int, Field(ge=1)], ...] = ()


class Observer(FreeViewer):
    """Does the fixation task from the pixels that are drawn, and presses the experimenter's key."""

    def __init__(self, traits: Traits, settings: RetinotopySettings, seed: int) -> None:
        super().__init__(traits, settings.rig.geometry, seed)
        missed_volumes = {volume - 1 for volume in traits.missed_volumes}
        self.scanner = SimulatedScanner(settings.scanner, traits.tr_error, missed_volumes)
        self._traits = traits
        self._response_key = first_key_name(settings.scanner.response_keys)
        self._go_key = go_key_label(settings).lower()
        self._frame_s = 1 / settings.rig.display.refresh_hz
        fixation_px = fixation_point_px(settings)
        self.eye.target_px = fixation_px
        # The observer looks only at a patch that is a little smaller than the smallest cross.
        shortest_arm_px = min(cross_arm_px(settings, scan) for scan in settings.scans)
        smaller_by_px = 3
        self.heeds = Disc(fixation_px, 2 * shortest_arm_px - smaller_by_px)

    def behave(self, hands: Inputs) -> Behaviour[None]:
        """Pass each instruction screen, and respond to turns of the cross, with some errors."""
        traits = self._traits
        upright = False
        while True:
            yield from self.wait(0)
            was_upright = upright
            upright = self._sees_upright_cross()
            on_instructions = self.view.has_text and not upright and not was_upright
            just_turned = was_upright and not upright
            if on_instructions:
                yield from self.wait(traits.reaction_time_s, self._sees_upright_cross)
                hands.press(self._go_key)
            elif just_turned and self.rng.random() >= traits.lapse_rate:
                yield from self.wait(self.vary(traits.reaction_time_s))
                hands.press(self._response_key)
            elif self.rng.random() < traits.false_alarms_per_min / 60 * self._frame_s:
                hands.press(self._response_key)

    def _sees_upright_cross(self) -> bool:
        """Return whether the middle row and column are of one colour, and not the background's."""
        if not self.view.patches:
            return False
        pixels = self.view.patches[0].pixels
        rows, columns, _ = pixels.shape
        arms = np.vstack([pixels[rows // 2], pixels[:, columns // 2]])
        one_color = np.ptp(arms, axis=0).max() < _SAME_COLOR_LEVELS
        return bool(one_color and (arms[0] != self.view.background).any())


class RetinotopySimulation(Simulation[RetinotopyExperiment]):
    def participant(self, observer: Mapping[str, object], source: str, seed: int) -> Participant:
        return Observer(validate(Traits, observer, source, None), self.settings, seed)

    def stand_in(self, participant: Participant | None) -> StandIn | None:
        """Return the simulated scanner, if the participant or the scanner alone is simulated."""
        if isinstance(participant, Observer):
            return participant.scanner
        return SimulatedScanner(self.settings.scanner) if self.settings.scanner.simulated else None
