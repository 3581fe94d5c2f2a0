"""The staircase that moves one vertex along its line to the centre."""

import math
from statistics import fmean

import numpy as np

from ...engine.adaptive.staircases import Staircase
from ...engine.geometry import Point
from .plan import Plan


def aimed_visibility(n_up: int, n_down: int) -> float:
    """The proportion seen on which a staircase converges.

    There, `n_up` "seen" in a row are as likely to come first as `n_down` "not seen".
    """
    seen = np.linspace(0.0005, 0.9995, 1999)
    unseen = 1 - seen
    up = seen ** (n_up - 1) * (1 - unseen**n_down)
    down = unseen ** (n_down - 1) * (1 - seen**n_up)
    return float(seen[np.argmin(np.abs(up - down) / np.maximum(up + down, 1e-300))])


class Vertex:
    """The level is the distance from the raw point toward the centre."""

    def __init__(self, plan: Plan, raw_px: Point, center_px: Point) -> None:
        self.raw_px = raw_px
        self._plan = plan
        self._center_px = center_px
        self._radius_px = math.dist(raw_px, center_px)
        self._rules = plan.settings.staircase
        self.reset()

    def reset(self) -> None:
        """Go back to before the first answer."""
        plan, rules = self._plan, self._rules
        self.levels_px: list[float] = []
        self.answers: list[bool] = []
        self.staircase = Staircase(
            plan.start_px,
            plan.steps_px,
            rules.n_up,
            rules.n_down,
            rules.min_trials,
            rules.min_reversals,
            limit=self._radius_px,
        )

    @property
    def done(self) -> bool:
        """Finished, or given up: one that never reverses would otherwise run for ever."""
        most = self._rules.min_trials + self._rules.max_extra_trials
        return self.staircase.finished or len(self.answers) >= most

    @property
    def probe_px(self) -> Point:
        return self._at(self.staircase.level)

    def record(self, seen: bool) -> None:
        self.levels_px.append(self.staircase.level)
        self.answers.append(seen)
        self.staircase.record(seen)

    @property
    def threshold_px(self) -> float | None:
        if not self.staircase.finished:
            return None
        if self._rules.threshold == "reversals":
            return fmean(self.staircase.reversal_levels[-self._rules.last_reversals :])
        if self._rules.threshold == "at_min_trials":
            return self.levels_px[self._rules.min_trials - 1]
        return self.levels_px[-1]

    @property
    def final_px(self) -> Point:
        """The raw point, unless the staircase finished."""
        return self._at(self.threshold_px or 0)

    def _at(self, level_px: float) -> Point:
        share = level_px / self._radius_px if self._radius_px else 0
        (x, y), (center_x, center_y) = self.raw_px, self._center_px
        return x + share * (center_x - x), y + share * (center_y - y)
