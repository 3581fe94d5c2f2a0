"""The real procedure with nothing drawn: the observer answers a whole trial or path at a time."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import TypeVar

import numpy as np

from ....engine.backstage import Backstage
from ....engine.clock import VirtualClock
from ....engine.frame import Event, Frame, Procedure
from ....engine.gaze.feed import GazeFeed
from ....engine.gaze.gate import OpenGate
from ....engine.geometry import Floats, Geometry, Point
from ....engine.inputs import Inputs
from ....engine.presentation import FIXATION_LEAD_S, Presentation
from ....engine.stage import Stage, seeded
from ....engine.steps import Steps, at_once
from ....engine.stimuli import Disc, NoiseEllipse, Shape, Stimulus
from ....simulation.eye import Eye
from ..adaptive.start import Start
from ..border import Path
from ..paths import BorderSection
from ..plan import Plan
from ..procedure import map_blind_spot
from ..trial import Answer, TrialScreen, mean_gaze_px
from .behaviour import EMERGING_DEG, OVERSHOOT_DEG, PATIENCE
from .retina import Ink, Retina, turned
from .traits import Traits

_T = TypeVar("_T")
_PATH_STEP_S = 0.02
_GRID = np.stack(np.meshgrid(*[(np.arange(60) + 0.5) / 60 - 0.5] * 2), axis=-1).reshape(-1, 2)


class _GaveUp(Exception):
    pass


class _Verdict(OpenGate):
    def __init__(self, held: bool) -> None:
        self._held = held

    def held(self, start_s: float, end_s: float) -> bool:
        return self._held


def rehearse(plan: Plan, start: Start, traits: Traits, seed: int) -> list[Event]:
    """The journal that such a run would have."""
    events: list[Event] = []
    settings = plan.settings.model_copy(update={"seed": seed})
    inputs = Inputs(plan.geometry.size_px)
    backstage = Backstage(GazeFeed(None, VirtualClock()), inputs, events.append)
    sitter = _Sitter(plan, Stage(settings, backstage), backstage, traits, seed)
    with suppress(_GaveUp):
        # Nothing is left in it that shows a frame.
        next(map_blind_spot(sitter, _Clicker(sitter), start), None)
    return events


def _no_frames(value: _T) -> Procedure[_T]:
    yield from ()
    return value


class _Sitter(TrialScreen):
    def __init__(
        self, plan: Plan, stage: Stage, backstage: Backstage, traits: Traits, seed: int
    ) -> None:
        super().__init__(plan, stage)
        self._backstage = backstage
        self.traits = traits
        self.rng = seeded(seed, "observer")
        self.contour_deg = traits.contour(plan.settings.eye)
        self.retina = Retina(self.contour_deg, plan.geometry)
        slower = traits.model_copy(update={"tracker_rate_hz": 250})
        self.eye = Eye(slower, plan.geometry, seeded(seed, "eye"))
        self.eye.target_px = plan.fixation_px
        self._notices = 0

    def wait(self, duration_s: float) -> Frame:
        self._backstage.frame = replace(self.stage.frame, t_s=self.stage.frame.t_s + duration_s)
        self.retina.roll_deg = self.traits.roll_deg(self.stage.frame.t_s)
        return self.stage.frame

    def react(self) -> None:
        self.wait(self.traits.reaction_time_s * self.rng.lognormal(0, 0.2))

    def gated(self, duration_s: float) -> tuple[bool, Floats]:
        """Let that time pass. Return whether fixation held, and the samples."""
        start_s = self.stage.frame.t_s
        samples = self.eye.poll(self.wait(duration_s).t_s)
        samples = samples[samples[:, 0] >= start_s]
        near = np.hypot(*(samples[:, 1:3] - self.plan.fixation_px).T) <= self.plan.tolerance_px
        return bool(near.all()) or not self.plan.settings.gaze.use_tracker, samples

    def attempt(self, target: Callable[[int], Shape], duration_s: float) -> Procedure[Answer]:
        for tries in range(PATIENCE):
            self.react()
            if self.gated(FIXATION_LEAD_S)[0]:
                break
            self.wait(0.5)
            if tries % 3 == 2:
                self.eye.calibrate()
        else:
            raise _GaveUp
        onset = self.stage.frame
        rig = self.plan.settings.rig
        fixated, samples = self.gated(rig.frames(duration_s) / rig.display.refresh_hz)
        offset = self.stage.frame
        gaze_px = self.eye.position_px((onset.t_s + offset.t_s) / 2)
        ink = _ink(target(0), self.plan.geometry)
        reach_deg = self.retina.reach_deg(ink, gaze_px) if gaze_px else -math.inf
        seen = bool(self.rng.random() < self.traits.visibility(reach_deg))
        self.react()
        reported_px = mean_gaze_px(samples) if self.plan.settings.gaze.use_tracker else None
        self._backstage.referee.presentations.append(
            Presentation(onset, _Verdict(fixated), 0, None, offset)
        )
        return _no_frames(Answer(seen, self.stage.frame.t_s - offset.t_s, reported_px))

    def pause(self, duration_s: float) -> Procedure[None]:
        self.wait(duration_s)
        return _no_frames(None)

    def pause_for(self, steps: Steps[_T], duration_s: float) -> Procedure[_T]:
        self.wait(duration_s)
        return _no_frames(at_once(steps))

    def slide(self, name: str, *picture: Stimulus, bullseye: bool = False) -> Procedure[None]:
        self.react()
        return _no_frames(None)

    def notice(self, words: str, *keys: str) -> Procedure[str]:
        self._notices += 1
        if self._notices > PATIENCE:
            raise _GaveUp
        self.react()
        return _no_frames("s" if "s" in keys else "space")


def _ink(shape: Shape, geometry: Geometry) -> Ink:
    size_px = shape.box_px()
    grid = _GRID[::7] if isinstance(shape, Disc) else _GRID
    area_px2 = size_px[0] * size_px[1] / len(grid)
    if isinstance(shape, Disc | NoiseEllipse):
        grid = grid[np.hypot(*grid.T) <= 0.5]
    points_px = grid * size_px + shape.center_px
    points_px = points_px[geometry.each_on_screen(points_px)]
    return Ink(points_px, np.full(len(points_px), area_px2))


class _Clicker(BorderSection):
    def __init__(self, sitter: _Sitter) -> None:
        super().__init__(sitter)
        self._sitter = sitter

    def _collect(self, path: Path, clicks_px: list[float]) -> Procedure[str]:
        sitter, plan = self._sitter, self._plan
        contour_deg = turned(sitter.contour_deg, sitter.retina.roll_deg)
        box_deg = np.array([contour_deg.min(axis=0), contour_deg.max(axis=0)])
        box_deg += [[-OVERSHOOT_DEG], [OVERSHOOT_DEG]]
        half_px = np.array(plan.geometry.size_px) / 2
        box_px = np.clip(plan.geometry.to_px(box_deg, plan.fixation_px), -half_px, half_px)
        low_px, high_px = map(path.along, box_px.tolist())
        edge_px = path.along((half_px[0], half_px[1]))
        sitter.react()
        for _ in range(plan.settings.border.round_trips):
            trip_px = self._cross(path, low_px, high_px) + self._cross(path, high_px, low_px)
            clicks_px += np.clip(trip_px, -edge_px, edge_px).tolist()
            if not clicks_px:
                return _no_frames("s")
        return _no_frames("space")

    def _cross(self, path: Path, from_px: float, to_px: float) -> list[float]:
        sitter, traits, rng = self._sitter, self._sitter.traits, self._sitter.rng
        px_per_s = traits.probe_speed_deg_per_s * self._plan.geometry.px_per_deg()
        velocity = math.copysign(px_per_s, to_px - from_px)
        goes_deg, returns_deg = rng.normal(0, traits.border_sd_deg, 2).tolist()
        deepest_deg, crossed, clicks_px = math.inf, 0, []
        start_s, length_s = sitter.stage.frame.t_s, (to_px - from_px) / velocity
        for t_s in np.arange(0, length_s, _PATH_STEP_S).tolist():
            gaze_px = sitter.eye.position_px(start_s + t_s)
            if crossed == 2 or gaze_px is None or self._glancing(gaze_px):
                continue
            at_px = path.point(from_px + velocity * t_s)
            reach_deg = float(sitter.retina.outside_deg(at_px, gaze_px))
            deepest_deg = min(deepest_deg, reach_deg)
            back = reach_deg > max(returns_deg, deepest_deg + EMERGING_DEG)
            if back if crossed else reach_deg < goes_deg:
                crossed += 1
                click_s = t_s + traits.click_lag_s * rng.lognormal(0, 0.2)
                sitter.wait(max(0, start_s + click_s - sitter.stage.frame.t_s))
                if rng.random() >= traits.miss_rate and sitter.gated(0.01)[0]:
                    clicks_px.append(float(round(from_px + velocity * click_s)))
        sitter.wait(max(0, start_s + length_s - sitter.stage.frame.t_s))
        return clicks_px

    def _glancing(self, gaze_px: Point) -> bool:
        return math.dist(gaze_px, self._plan.fixation_px) > 2 * self._plan.px_per_deg_at_fixation
