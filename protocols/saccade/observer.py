"""A simulated participant who follows the dot, and hardly sees it jump during a saccade."""

from collections.abc import Mapping
from typing import Any

from ...engine.config.messages import validate
from ...engine.geometry import Geometry, Point
from ...engine.io.inputs import Inputs
from ...simulation.base import Simulation
from ...simulation.eye import Spread
from ...simulation.observer import Viewer, ViewerTable, middle_px
from ...simulation.participant import Behaviour, Participant
from .experiment import SaccadeExperiment

_GAIN = 0.95
_SD_AT_REST_DEG = 0.05
_PATIENCE_S = 3


class Traits(ViewerTable):
    jump_sd_deg: Spread = 0.8


class Observer(Viewer):
    def __init__(self, traits: Traits, geometry: Geometry, seed: int) -> None:
        super().__init__(traits, geometry, seed)
        self._traits = traits

    def behave(self, hands: Inputs) -> Behaviour[None]:
        while True:
            yield from self.wait(0.2)
            if self.view.has_text:
                hands.press("space")
            elif start_px := self._target_px():
                self.look(start_px)
                yield from self._follow(hands, start_px)

    def _target_px(self) -> Point | None:
        return middle_px(self.view.patches[0]) if self.view.patches else None

    def _follow(self, hands: Inputs, start_px: Point) -> Behaviour[None]:
        traits = self._traits
        yield from self.wait(_PATIENCE_S, lambda: self._target_px() != start_px)
        if (stepped_px := self._target_px()) is None:
            return
        if stepped_px == start_px:
            # The tracker may have drifted.
            hands.press("e")
            return
        yield from self.wait(self.vary(traits.latency_s))
        short_px = start_px[0] + _GAIN * (stepped_px[0] - start_px[0]), stepped_px[1]
        landed_s = self.look(short_px, traits.landing_sd_deg)
        yield from self.wait(0.3, lambda: self._target_px() != stepped_px)
        in_flight = self.now_s <= landed_s or self._target_px() == stepped_px
        yield from self.wait(self.vary(traits.reaction_time_s))
        if jumped_px := self._target_px():
            jump_deg = self.geometry.to_deg(jumped_px, stepped_px)[0]
            seen_deg = self.rng.normal(
                jump_deg, traits.jump_sd_deg if in_flight else _SD_AT_REST_DEG
            )
            if self.rng.random() < traits.lapse_rate:
                seen_deg = self.rng.normal()
            hands.press("right" if seen_deg > 0 else "left")
            yield from self.wait(_PATIENCE_S, lambda: self._target_px() != jumped_px)


class SaccadeSimulation(Simulation[SaccadeExperiment]):
    def participant(self, observer: Mapping[str, Any], source: str, seed: int) -> Participant:
        return Observer(validate(Traits, observer, source, None), self.settings.rig.geometry, seed)
