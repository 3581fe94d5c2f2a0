"""When the simulated observer presses Space in the task of perimetry, and why."""

import math

import numpy as np

from .traits import Traits

# A press for "seen" takes this share of the time that a choice of two keys takes. The default is
# then 0.39 s, where Schiefer et al. (2001) found 0.3 to 0.45 s in kinetic perimetry.
_SIMPLE_SHARE = 0.65
# A probe on the border takes this much longer, and the delay fades over that distance from it.
_LONGER_AT_BORDER = 0.4
_FADING_DEG = 0.7
_BEAT_SD = 0.08


class Presses:
    """It answers what it sees, and may also keep a beat or press for nothing."""

    def __init__(self, traits: Traits, rng: np.random.Generator, now_s: float) -> None:
        self._traits = traits
        self._rng = rng
        self._answers_s: list[float] = []
        self._plan_guess(now_s)

    def look_at_probe(self, onset_s: float, reach_deg: float) -> None:
        """Take in a probe that reaches so far out of the blind spot."""
        if self._rng.random() < self._traits.visibility(reach_deg):
            slowing = 1 + _LONGER_AT_BORDER * math.exp(-max(0.0, reach_deg) / _FADING_DEG)
            usual_s = _SIMPLE_SHARE * self._traits.reaction_time_s * slowing
            self._answers_s.append(onset_s + usual_s * self._rng.lognormal(0, 0.2))

    def is_due(self, now_s: float) -> bool:
        """Whether it presses now."""
        if now_s < min([self._guess_s, *self._answers_s]):
            return False
        self._answers_s = [due_s for due_s in self._answers_s if due_s > now_s]
        self._plan_guess(now_s)
        return True

    def _plan_guess(self, now_s: float) -> None:
        traits, waits_s = self._traits, [math.inf]
        if traits.rhythm_s:
            waits_s.append(traits.rhythm_s * self._rng.lognormal(0, _BEAT_SD))
        if traits.stray_presses_per_min:
            waits_s.append(self._rng.exponential(60 / traits.stray_presses_per_min))
        self._guess_s = now_s + min(waits_s)
