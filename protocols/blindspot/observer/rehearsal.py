"""Runs the real procedure with a simulated observer and nothing drawn, which is much faster.

The screen and the border section are replaced by subclasses that show no frames. In them, time
jumps to whatever the observer does next.
"""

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
from .traits import LATENCY_LOG_SD, Traits

_T = TypeVar("_T")
# On a border path, the observer looks at the probe at this interval.
_PATH_STEP_S = 0.02
# The centres of 60 x 60 cells that tile a unit square about the origin, of shape (3600, 2).
_CELL_CENTERS = (np.arange(60) + 0.5) / 60 - 0.5
_UNIT_GRID = np.stack(np.meshgrid(_CELL_CENTERS, _CELL_CENTERS), axis=-1).reshape(-1, 2)
# After a Space that started nothing, the observer waits this long to be sure.
_WAIT_FOR_START_S = 0.5
# In the yes/no task, a refused start leads to a calibration at every so many failures in a row.
_FAILURES_PER_CALIBRATION = 3
# Gaze further than this from the fixation point is a glance away.
_GLANCE_DEG = 2


class _GaveUp(Exception):
    """The observer has failed too often, and the run ends unfinished."""


def rehearse(plan: Plan, prior: Prior, traits: Traits, seed: int) -> list[Event]:
    """Return the journal of a run with an observer of these traits."""
    seeded_plan = replace(plan, settings=plan.settings.model_copy(update={"seed": seed}))
    screen = _SimulatedScreen(seeded_plan, traits)
    with suppress(_GaveUp):
        # The procedure now yields no frame, so one `next` runs it to its end.
        next(map_blind_spot(screen, _SimulatedBorderSection(screen), prior), None)
    return with_trials_set_aside(screen.events)


def _no_frames(value: _T) -> Procedure[_T]:
    """Return the value as a procedure does, without showing a frame."""
    yield from ()
    return value


class _SimulatedScreen(Screen):
    """A screen with the observer in front of it, and an experimenter who minds the tracker."""

    def __init__(self, plan: Plan, traits: Traits) -> None:
        settings = plan.settings
        seed = settings.seed or 0
        # The journal.
        self.events: list[Event] = []
        self.traits = traits
        self.rng = seeded(seed, "observer")
        self.contour_deg = traits.contour(settings.blind_side)
        self.retina = Retina(self.contour_deg, plan.geometry)
        with_slow_tracker = traits.model_copy(update={"tracker_rate_hz": 250})
        self.eye = Eye(with_slow_tracker, plan.geometry, seeded(seed, "eye"))
        self.eye.target_px = plan.fixation_px
        self._clock = VirtualClock()
        self._feed = GazeFeed(self.eye if settings.gaze.use_tracker else None, self._clock)
        self._state = RunState(
            self._feed,
            Inputs(plan.geometry.size_px),
            self._on_record,
            past=Past(rows_only=True),
            every_sample=settings.gaze.fixation_rule == "every_sample",
        )
        self._frame_s = 1 / settings.rig.display.refresh_hz
        self._notice_count = 0
        # Rejected trials and refused starts since the last accepted trial.
        self._failures_in_a_row = 0
        # In the yes/no task, the arrow key that the observer is about to press.
        self._response_key: str | None = None
        # In perimetry, the observer's presses to come. None in the other tasks.
        self._perimetry: Presses | None = None
        super().__init__(plan, Stage(settings, self._state, Provisions(sounds=["prompt"])))

    def wait(self, duration_s: float, key: str | None = None) -> Frame:
        """Let that time pass as one frame, at whose end the key is pressed. Return the frame."""
        previous = self.stage.frame
        frame = Frame(previous.index + 1, previous.t_s + duration_s)
        if key:
            frame.keys = (key,)
            frame.key_events = (KeyEvent(key, frame.t_s),)
        self._clock.wait_until(frame.t_s)
        self._state.advance(frame, self._feed.read())
        self.retina.roll_deg = self.traits.roll_deg(frame.t_s)
        self._note_keys(frame)
        return frame

    def react(self, key: str | None = None) -> Frame:
        """Let a reaction time pass, and return one more frame, in which the key is pressed."""
        self.wait(self.traits.reaction_time_s * self.rng.lognormal(0, LATENCY_LOG_SD))
        return self.wait(self._frame_s, key)

    def show(
        self, *stimuli: Stimulus, timed: bool = False, steering: bool = False
    ) -> Procedure[Frame]:
        """Let one frame pass, or jump to the observer's key if the procedure is waiting for one."""
        if self._perimetry:
            return _no_frames(self._perimetry_frame(self._perimetry))
        if timed:
            return _no_frames(self.wait(self._frame_s))
        key = self._response_key or "space"
        self._response_key = None
        return _no_frames(self.react(key))

    def present(self, target: Callable[[int], Shape], duration_s: float) -> Procedure[Presentation]:
        """Let a presentation pass. The gaze half way through it decides whether it is seen."""
        onset = self.wait(self._frame_s)
        frame_count = self.plan.settings.rig.frames(duration_s)
        gaze_px = self.eye.position_px(onset.t_s + duration_s / 2)
        ink = _ink_of(target(0), self.plan.geometry)
        # Nothing is seen in a blink.
        reach_deg = self.retina.reach_deg(ink, gaze_px) if gaze_px else -math.inf
        if self._perimetry:
            self._perimetry.look_at_probe(onset.t_s, reach_deg)
            for _ in range(frame_count - 1):
                self._perimetry_frame(self._perimetry)
        else:
            seen = self.rng.random() < self.traits.visibility(reach_deg)
            self._response_key = "right" if seen else "left"
            self.wait((frame_count - 1) * self._frame_s)
        offset = Frame(self.stage.frame.index + 1, self.stage.frame.t_s + self._frame_s)
        presentation = Presentation(gate=self.gate, delay_s=0, onset=onset, offset=offset)
        self._state.judge.presentations.append(presentation)
        return _no_frames(presentation)

    def pause(self, duration_s: float) -> Procedure[None]:
        self.wait(duration_s)
        return _no_frames(None)

    def pause_and_compute(self, computation: Computation[_T], duration_s: float) -> Procedure[_T]:
        self.wait(duration_s)
        return _no_frames(at_once(computation))

    def slide(
        self,
        name: str,
        *picture: Stimulus,
        bullseye: bool = False,
        each_frame: Callable[[], object] = lambda: None,
    ) -> Procedure[None]:
        """Let the observer read the instructions, and learn from them whether perimetry follows."""
        now_s = self.react().t_s
        self._perimetry = Presses(self.traits, self.rng, now_s) if name == "perimetry" else None
        return _no_frames(None)

    def notice(self, words: str, *keys: str) -> Procedure[str]:
        """Return the experimenter's key: S to skip a path that cannot be kept, and else Space."""
        self._notice_count += 1
        if self._notice_count > MAX_FAILURES:
            raise _GaveUp
        self.react()
        # A path that could be kept is worth mending.
        return _no_frames("s" if "s" in keys and "k" not in keys else "space")

    def _perimetry_frame(self, presses: Presses) -> Frame:
        """Let one frame pass, with Space in it if a press is due."""
        due = presses.is_due(self.stage.frame.t_s + self._frame_s)
        return self.wait(self._frame_s, "space" if due else None)

    def _on_record(self, event: Event) -> None:
        """Keep a record of the journal, and recalibrate or give up if the run is stuck."""
        self.events.append(event)
        kind = event["event"]
        if kind == "trial" and event["accepted"]:
            self._failures_in_a_row = 0
        elif kind in ("trial", "start_refused"):
            self._failures_in_a_row += 1
        if self._failures_in_a_row > MAX_FAILURES:
            raise _GaveUp

        if kind == "start_refused" and not self._perimetry:
            self.wait(_WAIT_FOR_START_S)
            if self._failures_in_a_row % _FAILURES_PER_CALIBRATION == 0:
                self.eye.calibrate()
        elif kind in ("start_refused", DRIFT_CHECK_WANTED):
            self.eye.calibrate()


def _ink_of(shape: Shape, geometry: Geometry) -> Ink:
    """Return a shape as a grid of points at full contrast, without those off the screen."""
    size_px = shape.box_px()
    # A disc is a small probe, for which fewer points will do.
    grid = _UNIT_GRID[::7] if isinstance(shape, Disc) else _UNIT_GRID
    area_per_point_px2 = size_px[0] * size_px[1] / len(grid)
    if isinstance(shape, Disc | NoiseEllipse):
        grid = grid[np.hypot(*grid.T) <= 0.5]
    points_px = grid * size_px + shape.center_px
    points_px = points_px[geometry.each_on_screen(points_px)]
    return Ink(points_px, np.full(len(points_px), area_per_point_px2))


class _SimulatedBorderSection(BorderSection):
    """The border paths, with the observer's clicks in place of the mouse's."""

    def __init__(self, screen: _SimulatedScreen) -> None:
        super().__init__(screen)
        self._observer = screen

    def _collect_clicks(self, path: Path, clicks: Clicks) -> Procedure[str]:
        """Make the round trips and return "space", or return "s" to skip a path with no click."""
        low_px, high_px = self._turning_points_px(path)
        self._observer.react()
        for _ in range(self._plan.settings.border.round_trips):
            clicks_before = len(clicks)
            self._cross(path, clicks, low_px, high_px)
            self._cross(path, clicks, high_px, low_px)
            if not clicks and not clicks.unfixated:
                return _no_frames("s")
            if len(clicks) == clicks_before:
                # No click counted, so the tracker may have drifted.
                self._observer.eye.calibrate()
        return _no_frames("space")

    def _turning_points_px(self, path: Path) -> tuple[float, float]:
        """Return the two positions along the path, past the blind spot, where the probe turns."""
        plan = self._plan
        contour_deg = rotated(self._observer.contour_deg, self._observer.retina.roll_deg)
        corners_deg = np.array(
            [contour_deg.min(axis=0) - OVERSHOOT_DEG, contour_deg.max(axis=0) + OVERSHOOT_DEG]
        )
        corners_px = plan.geometry.to_px(corners_deg, plan.fixation_px)
        half_screen_px = np.array(plan.geometry.size_px) / 2
        lower_left_px, upper_right_px = np.clip(
            corners_px, -half_screen_px, half_screen_px
        ).tolist()
        return path.along(lower_left_px), path.along(upper_right_px)

    def _cross(self, path: Path, clicks: Clicks, from_px: float, to_px: float) -> None:
        """Move the probe once along the path, and click, a little late, at each border."""
        observer = self._observer
        traits = observer.traits
        rng = observer.rng
        speed_px_per_s = traits.probe_speed_deg_per_s * self._plan.geometry.px_per_deg()
        velocity_px_per_s = math.copysign(speed_px_per_s, to_px - from_px)
        # How far outside the true border the probe does each on this crossing.
        disappears_deg, reappears_deg = rng.normal(0, traits.border_sd_deg, 2).tolist()
        deepest_deg = math.inf
        borders_crossed = 0
        screen_edge_px = path.along(self._plan.geometry.size_px) / 2
        clicks.follow(from_px)
        start_s = observer.stage.frame.t_s
        duration_s = (to_px - from_px) / velocity_px_per_s
        for elapsed_s in np.arange(0, duration_s, _PATH_STEP_S).tolist():
            gaze_px = observer.eye.position_px(start_s + elapsed_s)
            if borders_crossed == 2 or gaze_px is None or self._is_glance(gaze_px):
                continue
            probe_px = path.point(from_px + velocity_px_per_s * elapsed_s)
            reach_deg = float(observer.retina.outside_deg(probe_px, gaze_px))
            deepest_deg = min(deepest_deg, reach_deg)
            if borders_crossed == 0:
                at_border = reach_deg < disappears_deg
            else:
                at_border = reach_deg > max(reappears_deg, deepest_deg + EMERGING_DEG)
            if not at_border:
                continue

            borders_crossed += 1
            click_after_s = elapsed_s + traits.click_lag_s * rng.lognormal(0, LATENCY_LOG_SD)
            self._wait_until(start_s + click_after_s)
            if rng.random() >= traits.miss_rate:
                observer.wait(0.01)
                click_px = float(round(from_px + velocity_px_per_s * click_after_s))
                self._click(clicks, min(screen_edge_px, max(-screen_edge_px, click_px)))
        self._wait_until(start_s + duration_s)
        clicks.follow(to_px)

    def _wait_until(self, t_s: float) -> None:
        self._observer.wait(max(0, t_s - self._observer.stage.frame.t_s))

    def _is_glance(self, gaze_px: Point) -> bool:
        plan = self._plan
        return math.dist(gaze_px, plan.fixation_px) > _GLANCE_DEG * plan.px_per_deg_at_fixation
