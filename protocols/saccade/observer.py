"""A simulated participant who follows the target, and hardly sees it jump during a saccade."""

from collections.abc import Mapping

from ...engine.config.messages import validate
from ...engine.geometry import Geometry, Point
from ...engine.io.inputs import Inputs
from ...simulation.base import Simulation
from ...simulation.eye import Spread
from ...simulation.observer import FreeViewer, ViewerTable, middle_px
from ...simulation.participant import Behaviour, Participant
from .experiment import SaccadeExperiment

# Saccades undershoot: they cover this proportion of the step.
_SACCADE_GAIN = 0.95
# The SD of the perceived displacement, if it comes after the eye has landed.
_SD_AT_REST_DEG = 0.05
# The time that the observer takes to notice a new screen.
_NOTICE_S = 0.2
# The longest that it waits for the target to step or to go, and for it to jump.
_PATIENCE_S = 3
_JUMP_PATIENCE_S = 0.3


class Traits(ViewerTable):
    """The keys of an observer file for this experiment."""

    # The SD of the perceived displacement, if it comes during the saccade.
    jump_sd_deg: Spread = 0.8


class Observer(FreeViewer):
    """Does the task from the pixels on the screen alone."""

    def __init__(self, traits: Traits, geometry: Geometry, seed: int) -> None:
        super().__init__(traits, geometry, seed)
        self._traits = traits

    def behave(self, hands: Inputs) -> Behaviour[None]:
        """Dismiss each instruction screen, and do a trial whenever the target appears."""
        while True:
            yield from self.wait(_NOTICE_S)
            if self.view.has_text:
                hands.press("space")
            elif start_px := self._target_px():
                self.look(start_px)
                yield from self._do_trial(hands, start_px)

    def _target_px(self) -> Point | None:
        """Return where the target is now, or None if the screen is blank."""
        return middle_px(self.view.patches[0]) if self.view.patches else None

    def _do_trial(self, hands: Inputs, start_px: Point) -> Behaviour[None]:
        """Wait for the step, make a saccade after it, and report the direction of the jump."""
        traits = self._traits
        yield from self._wait_for_target_to_leave(start_px, _PATIENCE_S)
        stepped_px = self._target_px()
        if stepped_px is None:
            return
        if stepped_px == start_px:
            # The step never came, so the tracker may have drifted. E recalibrates it.
            hands.press("e")
            return

        yield from self.wait(self.vary(traits.latency_s))
        aim_x_px = start_px[0] + _SACCADE_GAIN * (stepped_px[0] - start_px[0])
        landing_s = self.look((aim_x_px, stepped_px[1]), traits.landing_sd_deg)
        yield from self._wait_for_target_to_leave(stepped_px, _JUMP_PATIENCE_S)
        jumped_after_landing = self.now_s > landing_s and self._target_px() != stepped_px

        yield from self.wait(self.vary(traits.reaction_time_s))
        if jumped_px := self._target_px():
            jump_deg = self.geometry.to_deg(jumped_px, stepped_px)[0]
            sd_deg = _SD_AT_REST_DEG if jumped_after_landing else traits.jump_sd_deg
            hands.press(self._judge_direction(jump_deg, sd_deg))
            yield from self._wait_for_target_to_leave(jumped_px, _PATIENCE_S)

    def _wait_for_target_to_leave(self, at_px: Point, longest_s: float) -> Behaviour[None]:
        return self.wait(longest_s, lambda: self._target_px() != at_px)

    def _judge_direction(self, rightward_deg: float, sd_deg: float) -> str:
        """Return the key for a displacement that is seen with noise. A lapse is a random guess."""
        perceived_deg = self.rng.normal(rightward_deg, sd_deg)
        if self.rng.random() < self._traits.lapse_rate:
            perceived_deg = self.rng.normal()
        return "right" if perceived_deg > 0 else "left"


class SaccadeSimulation(Simulation[SaccadeExperiment]):
    def participant(self, observer: Mapping[str, object], source: str, seed: int) -> Participant:
        traits = validate(Traits, observer, source, folder=None)
        return Observer(traits, self.settings.rig.geometry, seed)
