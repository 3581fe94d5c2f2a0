"""A simulated participant who is free to look around: saccades, and waiting for what comes."""

import math
from collections.abc import Callable
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from ..engine.geometry import Floats, Geometry, Point, as_point
from ..engine.stimuli.shapes import Stimulus
from ..engine.study.stage import seeded
from .eye import Eye, EyeTable, Spread
from .participant import Behaviour
from .view import Region, View

# The reader thread may be this far ahead of the frame that starts a saccade.
_LEAD_S = 0.02


class ViewerTable(EyeTable):
    """The tracker is as good as regular drift checks keep it, and the eye has nothing to leave."""

    tracker_error_deg: Spread = 0.1
    tracker_drift_deg: Spread = 0.1
    breaks_per_min: Annotated[float, Field(ge=0, le=60)] = 0.0
    latency_s: Annotated[float, Field(ge=0, le=2)] = 0.2
    landing_sd_deg: Spread = 0.5
    reaction_time_s: Annotated[float, Field(ge=0.05, le=5)] = 0.4
    lapse_rate: Annotated[float, Field(ge=0, le=1)] = 0.02


class MovingEye(Eye):
    """Its saccades have the least jerk, and last 21 ms and 2.2 ms a degree (Carpenter 1988)."""

    # Start, duration and the jump of the latest saccades, and where the eye was before them.
    _path: tuple[Point, tuple[tuple[float, float, Floats], ...]] = (0.0, 0.0), ()

    @property
    def aim_px(self) -> Point:
        origin_px, moves = self._path
        return as_point(sum((jump for *_, jump in moves), np.array(origin_px)))

    def saccade(self, now_s: float, to_px: Point) -> float:
        """Return the time of its end."""
        (origin_px, moves), jump_px = self._path, np.subtract(to_px, self.aim_px)
        duration_s = 0.021 + 0.0022 * math.hypot(*jump_px) / self._px_per_deg
        if len(moves) > 2:
            origin_px, moves = as_point(origin_px + moves[0][2]), moves[1:]
        self._path = origin_px, (*moves, (now_s + _LEAD_S, duration_s, jump_px))
        return now_s + _LEAD_S + duration_s

    def position_px(self, t_s: float) -> Point | None:
        wander_px = super().position_px(t_s)
        return wander_px and as_point(wander_px + self._along(np.array([t_s]))[0])

    def poll(self, now_s: float) -> Floats:
        samples = super().poll(now_s)
        if len(samples):
            samples[:, 1:3] += self._along(samples[:, 0])
        return samples

    def _along(self, t_s: Floats) -> Floats:
        origin_px, moves = self._path
        points_px = np.tile(origin_px, (len(t_s), 1))
        for start_s, duration_s, jump_px in moves:
            if t_s[0] >= start_s + duration_s:
                points_px += jump_px
            else:
                x = np.clip((t_s[:, None] - start_s) / duration_s, 0, 1)
                points_px += x**3 * (10 - 15 * x + 6 * x * x) * jump_px
        return points_px


class Viewer:
    def __init__(self, table: ViewerTable, geometry: Geometry, seed: int) -> None:
        self.truth: dict[str, Any] = {"traits": table.model_dump()}
        self.eye = MovingEye(table, geometry, seeded(seed, "eye"))
        self.heeds: Stimulus | None = None
        self.geometry = geometry
        self.rng = seeded(seed, "observer")
        self.now_s = 0.0
        self.view = View((), False, np.zeros(3, np.uint8))

    def wait(self, duration_s: float, until: Callable[[], bool] = bool) -> Behaviour[None]:
        """At least one frame."""
        end_s = self.now_s + duration_s
        while True:
            moment = yield
            self.now_s, self.view = moment.t_s, moment.view
            if self.now_s >= end_s or until():
                return

    def vary(self, duration_s: float) -> float:
        return duration_s * self.rng.lognormal(0, 0.15)

    def look(self, at_px: Point, sd_deg: float = 0) -> float:
        """Start a saccade that misses by that SD. Return the time of its end."""
        missed_px = self.geometry.to_px(self.rng.normal(0, sd_deg, 2), at_px)
        return self.eye.saccade(self.now_s, as_point(missed_px))


def middle_px(patch: Region) -> Point:
    rows, columns, _ = patch.pixels.shape
    return patch.origin_px[0] + (columns - 1) / 2, patch.origin_px[1] + (rows - 1) / 2
