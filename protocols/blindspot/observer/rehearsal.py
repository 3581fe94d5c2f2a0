"""The real procedure with nothing drawn. Time jumps to whatever the observer does next."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import TypeVar

import numpy as np

from ....engine.adaptive.incremental import Computation, at_once
from ....engine.clock import VirtualClock
from ....engine.frame import Event, Frame, KeyEvent
from ....engine.gaze.feed import GazeFeed
from ....engine.geometry import Geometry, Point
from ....engine.io.inputs import Inputs
from ....engine.loop.presentation import Presentation
from ....engine.loop.state import RunState
from ....engine.recording.events import DRIFT_CHECK_WANTED, with_trials_set_aside
from ....engine.recording.past import Past
from ....engine.stimuli.scene import Procedure
from ....engine.stimuli.shapes import Disc, NoiseEllipse, Shape, Stimulus
from ....engine.study.randomness import seeded
from ....engine.study.stage import Provisions, Stage
from ....simulation.eye import Eye
from ..adaptive.prior import Prior
from ..border import Path
from ..clicks import Clicks
from ..paths import BorderSection
from ..plan import Plan
from ..procedure import map_blind_spot
from ..screen import Screen
from .behaviour import EMERGING_DEG, MAX_FAILURES, OVERSHOOT_DEG
from .presses import Presses
from .retina import Ink, Retina, rotated
from .traits import Traits

_T = TypeVar("_T")
_PATH_STEP_S = 0.02
_GRID = np.stack(np.meshgrid(*[(np.arange(60) + 0.5) / 60 - 0.5] * 2), axis=-1).reshape(-1, 2)
# After a Space that started nothing, it waits this long to be sure.
_IN_VAIN_S = 0.5


class _GaveUp(Exception):
    pass


def rehearse(plan: Plan, start: Prior, traits: Traits, seed: int) -> list[Event]:
    """The journal that such a run would have."""
    seeded_plan = replace(plan, settings=plan.settings.model_copy(update={"seed": seed}))
    sitter = _Sitter(seeded_plan, traits)
    with suppress(_GaveUp):
        # Nothing is left in it that shows a frame.
        next(map_blind_spot(sitter, _Clicker(sitter), start), None)
    return with_trials_set_aside(sitter.events)


def _no_frames(value: _T) -> Procedure[_T]:
    yield from ()
    return value


class _Sitter(Screen):
    """A screen with the observer in front of it, and an experimenter who minds the tracker."""

    def __init__(self, plan: Plan, traits: Traits) -> None:
        settings, seed = plan.settings, plan.settings.seed or 0
        self.events: list[Event] = []
        self.traits = traits
        self.rng = seeded(seed, "observer")
        self.contour_deg = traits.contour(settings.blind_side)
        self.retina = Retina(self.contour_deg, plan.geometry)
        slower = traits.model_copy(update={"tracker_rate_hz": 250})
        self.eye = Eye(slower, plan.geometry, seeded(seed, "eye"))
        self.eye.target_px = plan.fixation_px
        self._clock = VirtualClock()
        self._feed = GazeFeed(self.eye if settings.gaze.use_tracker else None, self._clock)
        self._state = RunState(
            self._feed,
            Inputs(plan.geometry.size_px),
            self._observe,
            past=Past(rows_only=True),
            every_sample=settings.gaze.fixation_rule == "every_sample",
        )
        self._frame_s = 1 / settings.rig.display.refresh_hz
        self._notices = 0
        self._vain_tries = 0
        # The arrow key that it is about to press, or its presses in the task of perimetry.
        self._answer: str | None = None
        self._perimetry: Presses | None = None
        super().__init__(plan, Stage(settings, self._state, Provisions(sounds=["prompt"])))

    def wait(self, duration_s: float, key: str | None = None) -> Frame:
        """Let that time pass, as one frame, at whose end the key is pressed."""
        last = self.stage.frame
        frame = Frame(last.index + 1, last.t_s + duration_s)
        if key:
            frame.keys, frame.key_events = (key,), (KeyEvent(key, frame.t_s),)
        self._clock.wait_until(frame.t_s)
        self._state.advance(frame, self._feed.read())
        self.retina.roll_deg = self.traits.roll_deg(frame.t_s)
        self._note_keys(frame)
        return frame

    def react(self, key: str | None = None) -> Frame:
        self.wait(self.traits.reaction_time_s * self.rng.lognormal(0, 0.2))
        return self.wait(self._frame_s, key)

    def show(
        self, *stimuli: Stimulus, timed: bool = False, steering: bool = False
    ) -> Procedure[Frame]:
        if self._perimetry:
            return _no_frames(self._watch(self._perimetry))
        if timed:
            return _no_frames(self.wait(self._frame_s))
        key, self._answer = self._answer or "space", None
        return _no_frames(self.react(key))

    def present(self, target: Callable[[int], Shape], duration_s: float) -> Procedure[Presentation]:
        onset, frames = self.wait(self._frame_s), self.plan.settings.rig.frames(duration_s)
        gaze_px = self.eye.position_px(onset.t_s + duration_s / 2)
        ink = _ink(target(0), self.plan.geometry)
        reach_deg = self.retina.reach_deg(ink, gaze_px) if gaze_px else -math.inf
        if self._perimetry:
            self._perimetry.look_at_probe(onset.t_s, reach_deg)
            for _ in range(frames - 1):
                self._watch(self._perimetry)
        else:
            seen = self.rng.random() < self.traits.visibility(reach_deg)
            self._answer = "right" if seen else "left"
            self.wait((frames - 1) * self._frame_s)
        offset = Frame(self.stage.frame.index + 1, self.stage.frame.t_s + self._frame_s)
        shown = Presentation(gate=self.gate, delay_s=0, onset=onset, offset=offset)
        self._state.judge.presentations.append(shown)
        return _no_frames(shown)

    def pause(self, duration_s: float) -> Procedure[None]:
        self.wait(duration_s)
        return _no_frames(None)

    def pause_for(self, steps: Computation[_T], duration_s: float) -> Procedure[_T]:
        self.wait(duration_s)
        return _no_frames(at_once(steps))

    def slide(
        self,
        name: str,
        *picture: Stimulus,
        bullseye: bool = False,
        each_frame: Callable[[], object] = lambda: None,
    ) -> Procedure[None]:
        now_s = self.react().t_s
        self._perimetry = Presses(self.traits, self.rng, now_s) if name == "perimetry" else None
        return _no_frames(None)

    def notice(self, words: str, *keys: str) -> Procedure[str]:
        self._notices += 1
        if self._notices > MAX_FAILURES:
            raise _GaveUp
        self.react()
        # A path that could be kept is worth mending.
        return _no_frames("s" if "s" in keys and "k" not in keys else "space")

    def _watch(self, presses: Presses) -> Frame:
        due = presses.is_due(self.stage.frame.t_s + self._frame_s)
        return self.wait(self._frame_s, "space" if due else None)

    def _observe(self, event: Event) -> None:
        self.events.append(event)
        kind = event["event"]
        if kind == "trial" and event["accepted"]:
            self._vain_tries = 0
        elif kind in ("trial", "start_refused"):
            self._vain_tries += 1
        if self._vain_tries > MAX_FAILURES:
            raise _GaveUp
        if kind == "start_refused" and not self._perimetry:
            self.wait(_IN_VAIN_S)
        stalled = kind == "start_refused" and (self._perimetry or self._vain_tries % 3 == 0)
        if stalled or kind == DRIFT_CHECK_WANTED:
            self.eye.calibrate()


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

    def _collect(self, path: Path, clicks: Clicks) -> Procedure[str]:
        sitter, plan = self._sitter, self._plan
        contour_deg = rotated(sitter.contour_deg, sitter.retina.roll_deg)
        box_deg = np.array([contour_deg.min(axis=0), contour_deg.max(axis=0)])
        box_deg += [[-OVERSHOOT_DEG], [OVERSHOOT_DEG]]
        half_px = np.array(plan.geometry.size_px) / 2
        box_px = np.clip(plan.geometry.to_px(box_deg, plan.fixation_px), -half_px, half_px)
        low_px, high_px = map(path.along, box_px.tolist())
        sitter.react()
        for _ in range(plan.settings.border.round_trips):
            counted = len(clicks)
            self._cross(path, clicks, low_px, high_px)
            self._cross(path, clicks, high_px, low_px)
            if not clicks and not clicks.unfixated:
                return _no_frames("s")
            if len(clicks) == counted:
                sitter.eye.calibrate()
        return _no_frames("space")

    def _cross(self, path: Path, clicks: Clicks, from_px: float, to_px: float) -> None:
        sitter, traits, rng = self._sitter, self._sitter.traits, self._sitter.rng
        px_per_s = traits.probe_speed_deg_per_s * self._plan.geometry.px_per_deg()
        velocity = math.copysign(px_per_s, to_px - from_px)
        goes_deg, returns_deg = rng.normal(0, traits.border_sd_deg, 2).tolist()
        deepest_deg, crossed = math.inf, 0
        edge_px = path.along(self._plan.geometry.size_px) / 2
        clicks.follow(from_px)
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
                if rng.random() >= traits.miss_rate:
                    sitter.wait(0.01)
                    click_px = float(round(from_px + velocity * click_s))
                    self._click(clicks, min(edge_px, max(-edge_px, click_px)))
        sitter.wait(max(0, start_s + length_s - sitter.stage.frame.t_s))
        clicks.follow(to_px)

    def _glancing(self, gaze_px: Point) -> bool:
        return math.dist(gaze_px, self._plan.fixation_px) > 2 * self._plan.px_per_deg_at_fixation
