"""The participant of a dry run, who fixates and presses the keys that are waited for, by chance."""

from typing import Annotated

from pydantic import Field

from ..engine.frame import Event
from ..engine.geometry import Geometry, as_point
from ..engine.io.inputs import Inputs
from ..engine.stimuli.shapes import Disc
from .eye import Spread
from .observer import Viewer, ViewerTable
from .participant import Behaviour

# For a procedure that reads the keys of each frame itself.
_GUESSES = ("space", "left", "right", "up", "down", "return")
_PATIENCE_S = 3


class DryTraits(ViewerTable):
    tracker_error_deg: Spread = 0.05
    tracker_drift_deg: Spread = 0.05
    blinks_per_min: Annotated[float, Field(ge=0, le=60)] = 0.0


class DryRunner(Viewer):
    def __init__(self, traits: DryTraits, geometry: Geometry, seed: int) -> None:
        super().__init__(traits, geometry, seed)
        self.heeds = Disc((0, 0), 1)
        self._reaction_s = traits.reaction_time_s

    def observe(self, event: Event) -> None:
        if event["event"] == "fixate":
            self.eye.target_px = as_point(event["center_px"])

    def act(self, now_s: float, keys: Inputs) -> None:
        """It has hands already."""

    def behave(self, hands: Inputs) -> Behaviour[None]:
        def asked() -> bool:
            return hands.awaited is not None

        while True:
            yield from self.wait(_PATIENCE_S, asked)
            if answering := asked():
                yield from self.wait(self.vary(self._reaction_s))
            key = str(self.rng.choice(hands.awaited or _GUESSES))
            hands.press(key)
            yield from self.wait(0 if answering else self.rng.uniform(0.5, 3), asked)
            hands.release(key)
