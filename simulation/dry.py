"""The participant of a dry run, who does whatever a study waits for, and answers by chance."""

import math
from collections.abc import Sequence
from typing import Annotated

import numpy as np
from pydantic import Field

from ..engine.frame import Event
from ..engine.geometry import Geometry, Point, as_point
from ..engine.io.inputs import Awaited, Inputs
from ..engine.io.keys import PARTICIPANTS_KEYS
from ..engine.stimuli.shapes import Disc
from ..engine.study.randomness import seeded
from .eye import Spread
from .observer import FreeViewer, ViewerTable
from .participant import Behaviour

# For a procedure that reads the keys of each frame itself.
_GUESSES = ("space", "left", "right", "up", "down", "enter")
# After so long with nothing asked of it, the participant tries a key.
_PATIENCE_S = 3
# In a script's own loop, it tries so many keys at a time, and holds each look this long.
_KEYS_A_TRY = 8
_LOOK_S = 2
_KEY_DOWN_S = 0.05
# A key that nothing asked for is held for a time in this range.
_GUESS_HELD_S = (0.5, 3)
# A saccade goes to a stimulus at least this far from gaze, and if there is none, this far.
_LEAST_SACCADE_DEG = 1.5
_FREE_SACCADE_DEG = 8


class DryTraits(ViewerTable):
    """An eye and a tracker so good that hardly any trial is rejected."""

    tracker_error_deg: Spread = 0.05
    tracker_drift_deg: Spread = 0.05
    blinks_per_min: Annotated[float, Field(ge=0, le=60)] = 0.0


class DryRunner(FreeViewer):
    """Fixates, presses keys, clicks and looks about. It knows where stimuli are, and no more."""

    def __init__(self, traits: DryTraits, geometry: Geometry, seed: int) -> None:
        super().__init__(traits, geometry, seed)
        # So that next to nothing has to be drawn for it.
        self.heeds = Disc((0, 0), 1)
        self._traits = traits
        # How often any key was waited for since the last trial.
        self._any_keys = 0
        # Clicks and looks leave the choice of keys as it would be without them.
        self._places_rng = seeded(seed, "observer 2")

    def observe(self, event: Event) -> None:
        """Look at each new fixation point, and back at the old one after a trial."""
        if event["event"] == "fixate":
            self.eye.rest_at(as_point(event["center_px"]))
        elif event["event"] == "trial":
            self._any_keys = 0
            self._look_back()

    def act(self, now_s: float, keys: Inputs) -> None:
        """Do nothing as a stand-in device: `behave` has the keys."""

    def behave(self, hands: Inputs) -> Behaviour[None]:
        """Do what the procedure waits for, or try a key and a click if it names nothing."""

        def is_asked() -> bool:
            """Return whether a response is awaited. If only fixation is, look back instead."""
            awaited = hands.awaited
            if awaited and awaited.kind == "fixation":
                self._look_back()
                return False
            return awaited is not None

        while True:
            yield from self.wait(_PATIENCE_S, is_asked)
            awaited = hands.awaited
            if awaited is None or awaited.kind == "fixation":
                key = self._guess(hands)
                self._click(hands)
                yield from self.wait(self.rng.uniform(*_GUESS_HELD_S), is_asked)
                hands.release(key)
            elif awaited.kind == "key":
                yield from self.wait(self.vary(self._traits.reaction_time_s))
                key = self._guess(hands)
                yield from self.wait(0)
                hands.release(key)
            elif awaited.kind in ("gaze", "saccade"):
                yield from self._respond_with_the_eyes(hands)
            else:
                yield from self._explore(hands, awaited)

    def _guess(self, hands: Inputs) -> str:
        """Press one of the keys that are waited for just now, or else a usual one. Return it."""
        keys: Sequence[str] = hands.awaited.keys if hands.awaited else ()
        if hands.awaited and hands.awaited.kind == "key" and not keys:
            self._any_keys += 1
            # The script may be waiting, key by key, for one that it does not name.
            keys = PARTICIPANTS_KEYS if self._any_keys > _KEYS_A_TRY else ()
        key = str(self.rng.choice(keys or _GUESSES))
        hands.press(key)
        return key

    def _respond_with_the_eyes(self, hands: Inputs) -> Behaviour[None]:
        """After its latency, make the saccade that is waited for then, and hold it."""
        yield from self.wait(self.vary(self._traits.latency_s))
        awaited = hands.awaited
        if awaited and awaited.kind in ("gaze", "saccade"):
            landed_s = self._look_at(awaited.place_px or self._saccade_target_px())
            yield from self.wait(landed_s - self.now_s)
            yield from self.wait(_PATIENCE_S, lambda: hands.awaited is not awaited)

    def _explore(self, hands: Inputs, awaited: Awaited) -> Behaviour[None]:
        """Try once, in a script's own loop, what it may be waiting for."""
        hands.awaited = None
        if awaited.kind == "gaze_frames":
            self._look_at(self._some_place_px())
            yield from self.wait(_LOOK_S, lambda: hands.awaited is not None)
            self._look_back()
        if hands.awaited is None:
            self._click(hands)
        for key in self._places_rng.permutation(awaited.keys or _GUESSES)[:_KEYS_A_TRY].tolist():
            yield from self.wait(_KEY_DOWN_S)
            if hands.awaited:
                # The loop has ended, and a step waits for something else.
                return
            hands.press(key)
            yield from self.wait(_KEY_DOWN_S)
            hands.release(key)

    def _click(self, hands: Inputs) -> None:
        hands.move_to(*self._some_place_px())
        hands.click()

    def _some_place_px(self) -> Point:
        """Return the centre of a stimulus, or as often anywhere on the screen."""
        rng = self._places_rng
        if self.stimuli and rng.random() < 0.5:
            return self.stimuli[int(rng.integers(len(self.stimuli)))].center_px
        return as_point(rng.uniform(-0.5, 0.5, 2) * self.geometry.size_px)

    def _saccade_target_px(self) -> Point:
        """Return the last-drawn stimulus away from gaze, or else a place toward the far edge."""
        gaze_px = as_point(np.add(self.eye.target_px, self.eye.aim_px))
        px_per_deg = self.geometry.px_per_deg(gaze_px)
        for stimulus in reversed(self.stimuli):
            if math.dist(stimulus.center_px, gaze_px) > _LEAST_SACCADE_DEG * px_per_deg:
                return stimulus.center_px
        return gaze_px[0] - math.copysign(_FREE_SACCADE_DEG * px_per_deg, gaze_px[0]), gaze_px[1]

    def _look_at(self, place_px: Point) -> float:
        """Start a saccade to a place on the screen, and return the time of its end."""
        return self.eye.saccade(self.now_s, as_point(np.subtract(place_px, self.eye.target_px)))

    def _look_back(self) -> None:
        """Start a saccade back to the fixation point, unless the eye is aimed there already."""
        if math.hypot(*self.eye.aim_px) > 1e-6:
            self._look_at(self.eye.target_px)
