"""How the simulated observer takes part, and does the operator's few chores."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ....engine.geometry import Floats, Geometry, Point
from ....engine.io.inputs import Inputs
from ....engine.stimuli.shapes import Stimulus
from ....engine.study.stage import seeded
from ....simulation.eye import Eye
from ....simulation.participant import Behaviour, Moment
from .presses import Presses
from .retina import Retina, turned
from .sight import Sight
from .traits import Traits

# How far past its own blind spot it carries the probe before turning round.
OVERSHOOT_DEG = 1.0
# A probe comes back only on its way out, not by wavering at the border where it went.
EMERGING_DEG = 0.2
# It gives up, with Esc, after this many vain tries in a row at a path, a trial or a screen.
PATIENCE = 40
# With no probe for this long, the experimenter recalibrates.
STALLED_S = 5


class Observer:
    """It is told what a person is told: which eye is open, the task, and how many round trips."""

    def __init__(
        self,
        traits: Traits,
        geometry: Geometry,
        *,
        eye: str,
        round_trips: int,
        seed: int,
        truth: dict[str, Any],
        both_open: bool = False,
        blind_side: str | None = None,
        perimetry: bool = False,
        paths: bool = True,
    ) -> None:
        self.truth = truth
        self.heeds: Stimulus | None = None
        self.eye = Eye(traits, geometry, seeded(seed, "eye"))
        self._traits = traits
        self._geometry = geometry
        self._round_trips = round_trips
        self._rng = seeded(seed, "observer")
        self._contour_deg = traits.contour(blind_side or eye)
        self._retina = retina = Retina(self._contour_deg, geometry)
        self._sight = Sight(retina, self.eye, geometry.px_per_deg(), eye if both_open else None)
        self._now_s = 0.0
        self._heard: set[str] = set()
        self._attempts = 0
        self._vain_tries = 0
        self._perimetry_to_come = perimetry
        self._has_paths = paths

    def behave(self, hands: Inputs) -> Behaviour[None]:
        sight = self._sight
        while True:
            yield from self._react()
            if "done" in self._heard:
                self._attempts = 0
            self._heard.clear()
            went_well = False
            if self._vain_tries > PATIENCE:
                hands.press("escape")
            elif sight.has_text:
                hands.press("space")
            elif sight.bullseye and sight.ink and self._has_paths:
                went_well = yield from self._do_path(hands)
            elif sight.bullseye and self._perimetry_to_come:
                went_well = yield from self._watch_for_probes(hands)
            elif sight.bullseye:
                went_well = yield from self._do_trial(hands)
            self._vain_tries = 0 if went_well else self._vain_tries + 1

    def _next(self) -> Behaviour[float]:
        """Take in one frame; return the time since the last."""
        moment: Moment = yield
        elapsed_s, self._now_s = moment.t_s - self._now_s, moment.t_s
        self._heard.update(moment.heard)
        self._retina.roll_deg = self._traits.roll_deg(moment.t_s)
        self._sight.look(moment.view)
        return elapsed_s

    def _wait(self, duration_s: float, until: Callable[[], bool] = bool) -> Behaviour[None]:
        end_s = self._now_s + duration_s
        yield from self._next()
        while self._now_s < end_s and not until():
            yield from self._next()

    def _react(self) -> Behaviour[None]:
        yield from self._wait(self._traits.reaction_time_s * self._rng.lognormal(0, 0.2))

    def _do_trial(self, hands: Inputs) -> Behaviour[bool]:
        """Return whether the trial ran with the bull's-eye keeping its colours."""
        sight = self._sight
        hands.press("space")
        changes_before = sight.bullseye_changes
        reaches_deg: list[float] = []
        look_s, give_up_s = 0.0, self._now_s + 0.5
        while sight.bullseye and (sight.ink or self._now_s < give_up_s):
            yield from self._next()
            if sight.ink and self._now_s >= look_s:
                reach_deg = sight.reach_deg(self._now_s)
                if reach_deg is not None and math.isfinite(reach_deg):
                    reaches_deg.append(reach_deg)
                look_s = self._now_s + 0.1
        if "prompt" not in self._heard:
            # No trial came of it. If that goes on, the tracker has drifted.
            if self._vain_tries % 3 == 2:
                hands.press("e")
            return False
        steady = sight.bullseye_changes == changes_before
        reach_deg = float(np.median(reaches_deg)) if reaches_deg else -math.inf
        seen = self._rng.random() < self._traits.visibility(reach_deg)
        yield from self._react()
        hands.press("right" if seen else "left")
        yield from self._wait(60, until=lambda: sight.bullseye or "done" in self._heard)
        return steady

    def _watch_for_probes(self, hands: Inputs) -> Behaviour[bool]:
        """Do the task of perimetry until it ends or stalls. Return whether any probe came."""
        sight, presses = self._sight, Presses(self._traits, self._rng, self._now_s)
        self._has_paths = False
        began_s = onset_s = self._now_s
        was_showing = False
        while sight.bullseye and not sight.has_text and "done" not in self._heard:
            if sight.ink and not was_showing:
                onset_s = self._now_s
                reach_deg = sight.reach_deg(onset_s)
                presses.look_at_probe(onset_s, -math.inf if reach_deg is None else reach_deg)
            was_showing = sight.ink is not None
            if presses.is_due(self._now_s):
                hands.press("space")
            if self._now_s - onset_s > STALLED_S:
                # The tracker has drifted, unless a resumed run is already waiting for Space.
                hands.press("space" if self._vain_tries % 2 else "e")
                yield from self._wait(1, until=lambda: "prompt" in self._heard)
                break
            yield from self._next()
        if "prompt" in self._heard:
            yield from self._react()
            hands.press("left")
        self._perimetry_to_come = not self._heard & {"done", "prompt"}
        return onset_s > began_s

    def _do_path(self, hands: Inputs) -> Behaviour[bool]:
        """Return whether the path was accepted. One that comes back is redone, then skipped."""
        self._attempts += 1
        if self._attempts == 2:
            hands.press("r")
        axis, ends_px = yield from self._find_path(hands)
        clicks = 0
        for _ in range(self._round_trips if self._attempts <= 2 else 0):
            self._heard.discard("click")
            for start_px, end_px in (ends_px, ends_px[::-1]):
                clicks += yield from self._cross(hands, axis, start_px, end_px)
            if not clicks or self._heard & {"done", "error"}:
                break
            if "click" not in self._heard:
                hands.press("e")
        if not self._heard & {"done", "error"}:
            hands.press("space" if clicks else "s")
            yield from self._wait(0.1)
        return bool(clicks) and "done" in self._heard

    def _find_path(self, hands: Inputs) -> Behaviour[tuple[int, Floats]]:
        """Jiggle the mouse to see which way the probe goes; return that axis and where to turn."""
        contour_deg = turned(self._contour_deg, self._retina.roll_deg)
        box_deg = np.array([contour_deg.min(axis=0), contour_deg.max(axis=0)])
        box_deg += [[-OVERSHOOT_DEG], [OVERSHOOT_DEG]]
        half_px = np.array(self._geometry.size_px) / 2
        box_px = np.clip(self._geometry.to_px(box_deg, self.eye.target_px), -half_px, half_px)
        seen_at_px: list[Point] = []
        for corner_px in box_px[::-1]:
            hands.move_to(*corner_px.round())
            yield from self._wait(0.1)
            yield from self._wait(1, until=lambda: bool(self._sight.ink))
            seen_at_px.append(self._sight.ink.center_px if self._sight.ink else (0, 0))
        axis = int(np.ptp(seen_at_px, axis=0).argmax())
        return axis, box_px[:, axis]

    def _cross(self, hands: Inputs, axis: int, at_px: float, end_px: float) -> Behaviour[int]:
        """One pass: click, a little late, when the probe goes and when it comes back."""
        traits, rng = self._traits, self._rng
        px_per_s = traits.probe_speed_deg_per_s * self._geometry.px_per_deg()
        direction = math.copysign(1, end_px - at_px)
        goes_deg, returns_deg = rng.normal(0, traits.border_sd_deg, 2).tolist()
        deepest_deg = math.inf
        crossed = clicks = 0
        due_s: list[float] = []
        while (direction * (end_px - at_px) > 0 or due_s) and not self._heard & {"done", "error"}:
            elapsed_s = yield from self._next()
            at_px += direction * px_per_s * elapsed_s
            reach_deg = self._sight.reach_deg(self._now_s, steady=True) if crossed < 2 else None
            if reach_deg is not None:
                deepest_deg = min(deepest_deg, reach_deg)
                back = reach_deg > max(returns_deg, deepest_deg + EMERGING_DEG)
                if back if crossed else reach_deg < goes_deg:
                    crossed += 1
                    if rng.random() >= traits.miss_rate:
                        due_s.append(self._now_s + traits.click_lag_s * rng.lognormal(0, 0.2))
            pointer_px = list(hands.pointer_px)
            pointer_px[axis] = round(at_px)
            hands.move_to(*pointer_px)
            if due_s and self._now_s >= due_s[0]:
                del due_s[0]
                hands.click()
                clicks += 1
        return clicks
