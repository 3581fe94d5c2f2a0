"""A simulated participant who is free to look around: saccades, and waiting for what comes."""

import math
from collections.abc import Callable, Sequence
from typing import Annotated, NamedTuple

import numpy as np
from pydantic import Field

from ..engine.frame import Result
from ..engine.geometry import Floats, Geometry, Point, as_point
from ..engine.stimuli.shapes import Stimulus
from ..engine.study.randomness import seeded
from .eye import Eye, EyeTable, Spread
from .participant import Behaviour
from .view import Region, View

# The reader thread may be this far ahead of the frame that starts a saccade.
_LEAD_S = 0.02
_SACCADES_KEPT = 3
# A saccade lasts this long, and so much longer for each degree (Carpenter 1988).
_SACCADE_BASE_S = 0.021
_SACCADE_S_PER_DEG = 0.0022
# The SD of latencies, in natural logs.
_LATENCY_LOG_SD = 0.15


class ViewerTable(EyeTable):
    """A free viewer's traits. The tracker is as good as regular drift checks keep it."""

    tracker_error_deg: Spread = 0.1
    tracker_drift_deg: Spread = 0.1
    breaks_per_min: Annotated[float, Field(ge=0, le=60)] = 0.0
    latency_s: Annotated[float, Field(ge=0, le=2)] = 0.2
    landing_sd_deg: Spread = 0.5
    reaction_time_s: Annotated[float, Field(ge=0.05, le=5)] = 0.4
    lapse_rate: Annotated[float, Field(ge=0, le=1)] = 0.02


class _Saccade(NamedTuple):
    start_s: float
    duration_s: float
    jump_px: Floats


class _Path(NamedTuple):
    """An eye's latest saccades, and where it was before them, from its `target_px`."""

    origin_px: Point = (0.0, 0.0)
    saccades: tuple[_Saccade, ...] = ()


class MovingEye(Eye):
    """An eye that makes saccades, of least jerk and 21 ms + 2.2 ms a degree (Carpenter 1988)."""

    # Replaced as a whole, since the reader thread uses it too.
    _path = _Path()

    @property
    def aim_px(self) -> Point:
        """Where the eye will be once its saccades have ended, from its `target_px`."""
        origin_px, saccades = self._path
        return as_point(sum((saccade.jump_px for saccade in saccades), np.array(origin_px)))

    def saccade(self, now_s: float, to_px: Point) -> float:
        """Start a saccade to a place measured from `target_px`, and return the time of its end."""
        origin_px, saccades = self._path
        jump_px = np.subtract(to_px, self.aim_px)
        duration_s = _SACCADE_BASE_S + _SACCADE_S_PER_DEG * math.hypot(*jump_px) / self._px_per_deg
        if len(saccades) >= _SACCADES_KEPT:
            origin_px = as_point(origin_px + saccades[0].jump_px)
            saccades = saccades[1:]
        self._path = _Path(origin_px, (*saccades, _Saccade(now_s + _LEAD_S, duration_s, jump_px)))
        return now_s + _LEAD_S + duration_s

    def rest_at(self, target_px: Point) -> None:
        """Be at a new target at once."""
        self.target_px = target_px
        self._path = _Path()

    def position_px(self, t_s: float) -> Point | None:
        wander_px = super().position_px(t_s)
        if wander_px is None:
            return None
        return as_point(wander_px + self._along_px(np.array([t_s]))[0])

    def poll(self, now_s: float) -> Floats:
        samples = super().poll(now_s)
        if len(samples):
            # A sample's columns begin with time, x and y.
            samples[:, 1:3] += self._along_px(samples[:, 0])
        return samples

    def _along_px(self, t_s: Floats) -> Floats:
        """Return how far its saccades have taken it at those times, of shape (times, 2)."""
        origin_px, saccades = self._path
        points_px = np.tile(origin_px, (len(t_s), 1))
        for start_s, duration_s, jump_px in saccades:
            if t_s[0] >= start_s + duration_s:
                points_px += jump_px
            else:
                done = np.clip((t_s[:, None] - start_s) / duration_s, 0, 1)
                # The path of least jerk.
                points_px += done**3 * (10 - 15 * done + 6 * done * done) * jump_px
        return points_px


class FreeViewer:
    """The base of each simulated participant who moves their eyes."""

    def __init__(self, table: ViewerTable, geometry: Geometry, seed: int) -> None:
        self.truth: Result = {"traits": table.model_dump()}
        self.eye = MovingEye(table, geometry, seeded(seed, "eye"))
        self.heeds: Stimulus | None = None
        self.geometry = geometry
        self.rng = seeded(seed, "observer")
        # All three are as of the latest frame.
        self.now_s = 0.0
        self.view = View((), has_text=False, background=np.zeros(3, np.uint8))
        self.stimuli: Sequence[Stimulus] = ()

    def wait(self, duration_s: float, until: Callable[[], bool] = lambda: False) -> Behaviour[None]:
        """Let frames pass for that long or `until` something holds, but at least one."""
        end_s = self.now_s + duration_s
        while True:
            moment = yield
            self.now_s = moment.t_s
            self.view = moment.view
            self.stimuli = moment.stimuli
            if self.now_s >= end_s or until():
                return

    def vary(self, duration_s: float) -> float:
        """Return a duration near that one, as a person's latencies scatter."""
        return duration_s * self.rng.lognormal(0, _LATENCY_LOG_SD)

    def look(self, at_px: Point, sd_deg: float = 0) -> float:
        """Start a saccade that misses by that SD. Return the time of its end.

        `at_px` is from the eye's `target_px`, which starts at the screen's centre.
        """
        missed_px = self.geometry.to_px(self.rng.normal(0, sd_deg, 2), at_px)
        return self.eye.saccade(self.now_s, as_point(missed_px))


def middle_px(region: Region) -> Point:
    """Return the centre of a region, in pixels from the screen's centre with y up."""
    rows, columns, _ = region.pixels.shape
    return region.origin_px[0] + (columns - 1) / 2, region.origin_px[1] + (rows - 1) / 2
