"""The staircase that moves one vertex of the map along its line to the centre."""

import math
from statistics import fmean

import numpy as np

from ...engine.adaptive.staircases import Staircase
from ...engine.geometry import Point
from .plan import Plan

# The proportions seen that are tried: every multiple of 0.0005 between 0 and 1, without those two.
_CANDIDATE_PROPORTIONS = np.linspace(0.0005, 0.9995, 1999)


def convergence_point(n_up: int, n_down: int) -> float:
    """Return the proportion seen on which a staircase converges, to the nearest 0.0005.

    There, `n_up` "seen" in a row are as likely to come first as `n_down` "not seen".
    """
    p_seen = _CANDIDATE_PROPORTIONS
    p_unseen = 1 - p_seen
    # The probabilities that the next step is up and that it is down, but for a common factor.
    up = p_seen ** (n_up - 1) * (1 - p_unseen**n_down)
    down = p_unseen ** (n_down - 1) * (1 - p_seen**n_up)
    # The tiny floor avoids dividing by zero where both underflow.
    imbalance = np.abs(up - down) / np.maximum(up + down, 1e-300)
    return float(p_seen[np.argmin(imbalance)])


class Vertex:
    """A border point, and the staircase that refines it.

    The staircase's level is the distance from the clicked point, `raw_px`, toward the centre.
    """

    def __init__(self, plan: Plan, raw_px: Point, center_px: Point) -> None:
        self.raw_px = raw_px
        self._plan = plan
        self._center_px = center_px
        self._radius_px = math.dist(raw_px, center_px)
        self._rules = plan.settings.staircase
        self.reset()

    def reset(self) -> None:
        """Go back to before the first response."""
        # The level of each trial so far, and whether it was seen.
        self.levels_px: list[float] = []
        self.answers: list[bool] = []
        self.staircase = Staircase(
            start=self._plan.start_px,
            steps=self._plan.steps_px,
            n_up=self._rules.n_up,
            n_down=self._rules.n_down,
            min_trials=self._rules.min_trials,
            min_reversals=self._rules.min_reversals,
            limit=self._radius_px,
        )

    @property
    def done(self) -> bool:
        """Whether the staircase has finished or is given up, as one that never reverses must be."""
        max_trials = self._rules.min_trials + self._rules.max_extra_trials
        return self.staircase.finished or len(self.answers) >= max_trials

    @property
    def probe_px(self) -> Point:
        """Where the next trial's probe goes."""
        return self._point_at(self.staircase.level)

    def record(self, seen: bool) -> None:
        """Record the response to the probe at `probe_px`, and step the staircase."""
        self.levels_px.append(self.staircase.level)
        self.answers.append(seen)
        self.staircase.record(seen)

    @property
    def threshold_px(self) -> float | None:
        """The level that the protocol takes as the threshold, or None until the staircase ends."""
        if not self.staircase.finished:
            return None
        if self._rules.threshold == "reversals":
            return fmean(self.staircase.reversal_levels[-self._rules.last_reversals :])
        if self._rules.threshold == "at_min_trials":
            return self.levels_px[self._rules.min_trials - 1]
        return self.levels_px[-1]

    @property
    def final_px(self) -> Point:
        """The point at the threshold, or the clicked point if the staircase has not finished."""
        return self._point_at(self.threshold_px or 0)

    def _point_at(self, level_px: float) -> Point:
        """Return the point that lies so far from the clicked one, toward the centre."""
        proportion = level_px / self._radius_px if self._radius_px else 0
        x, y = self.raw_px
        center_x, center_y = self._center_px
        return x + proportion * (center_x - x), y + proportion * (center_y - y)
