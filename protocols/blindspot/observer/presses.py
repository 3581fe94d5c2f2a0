"""When the simulated observer presses Space in the task of perimetry, and why."""

import math

import numpy as np

from .traits import LATENCY_LOG_SD, Traits

# A simple reaction takes this proportion of the time that a choice of two keys takes. The default
# is then 0.39 s, where Schiefer et al. (2001) found 0.3 to 0.45 s in kinetic perimetry.
_SIMPLE_REACTION_PROPORTION = 0.65
# The reaction to a probe on the border is longer by this proportion, which fades exponentially
# over that distance from the border.
_SLOWING_AT_BORDER = 0.4
_SLOWING_FADES_DEG = 0.7
# The SD of the intervals of an observer who presses in a rhythm, in natural logs.
_RHYTHM_LOG_SD = 0.08


class Presses:
    """The presses to come: responses to the probes seen, and guesses in rhythm or at random."""

    def __init__(self, traits: Traits, rng: np.random.Generator, now_s: float) -> None:
        self._traits = traits
        self._rng = rng
        self._responses_due_s: list[float] = []
        self._guess_due_s = self._draw_next_guess_s(now_s)

    def look_at_probe(self, onset_s: float, reach_deg: float) -> None:
        """Decide whether a probe so far out of the blind spot is seen, and if so plan a press."""
        if self._rng.random() < self._traits.visibility(reach_deg):
            slowing = 1 + _SLOWING_AT_BORDER * math.exp(-max(0.0, reach_deg) / _SLOWING_FADES_DEG)
            median_s = _SIMPLE_REACTION_PROPORTION * self._traits.reaction_time_s * slowing
            reaction_time_s = median_s * self._rng.lognormal(0, LATENCY_LOG_SD)
            self._responses_due_s.append(onset_s + reaction_time_s)

    def is_due(self, now_s: float) -> bool:
        """Return whether the observer presses now. If it does, all presses due by now are spent."""
        if now_s < min([self._guess_due_s, *self._responses_due_s]):
            return False
        self._responses_due_s = [due_s for due_s in self._responses_due_s if due_s > now_s]
        self._guess_due_s = self._draw_next_guess_s(now_s)
        return True

    def _draw_next_guess_s(self, now_s: float) -> float:
        """Draw the time of the next press without a probe: infinity if the observer makes none."""
        traits = self._traits
        waits_s = [math.inf]
        if traits.rhythm_s:
            waits_s.append(traits.rhythm_s * self._rng.lognormal(0, _RHYTHM_LOG_SD))
        if traits.stray_presses_per_min:
            waits_s.append(self._rng.exponential(60 / traits.stray_presses_per_min))
        return now_s + min(waits_s)
