"""How the simulated observer takes part, and does the experimenter's few chores.

A `Behaviour` is a generator that is sent one frame at each `yield`. The observer tells from the
screen and from the sounds ("click", "prompt", "done" and "error") where in the run it is. Its keys
are a person's: E recalibrates, R redoes a path, and S skips one.
"""

import math
from collections.abc import Callable

import numpy as np

from ....engine.frame import Result
from ....engine.geometry import Floats, Geometry, Point
from ....engine.io.inputs import Inputs
from ....engine.stimuli.shapes import Stimulus
from ....engine.study.randomness import seeded
from ....simulation.eye import Eye
from ....simulation.participant import Behaviour, Moment
from .presses import Presses
from .retina import Retina, rotated
from .sight import Sight
from .traits import LATENCY_LOG_SD, Traits

# How far past its own blind spot the observer carries the probe before turning round.
OVERSHOOT_DEG = 1.0
# A hidden probe must move this far outward to reappear, and so cannot by wavering at the border
# where it disappeared.
EMERGING_DEG = 0.2
# The observer gives up, with Esc, after this many failures in a row at a path, a trial or a screen.
MAX_FAILURES = 40
# In perimetry, the experimenter recalibrates if no probe comes for this long.
_STALLED_S = 5
# After Space, the observer waits this long for a stimulus. It samples one at this interval.
_STIMULUS_WAIT_S = 0.5
_SAMPLE_INTERVAL_S = 0.1
# After a response, it waits at most this long for the next trial.
_NEXT_TRIAL_WAIT_S = 60
# After a key or a move of the mouse, it gives the screen this long to follow. A probe or a prompt
# that should come of that gets at most the longer time.
_SETTLE_S = 0.1
_PATIENCE_S = 1
# Either of these sounds ends its work on a path.
_PATH_END_SOUNDS = frozenset({"done", "error"})


def _never() -> bool:
    return False


class Observer:
    """A simulated participant with a blind spot.

    The observer is told what a person is told: which eye is open, the task, and how many round
    trips a path takes. `blind_side` is the side of fixation on which its blind area lies, by
    default the eye's. Both are "left" or "right". `truth` is only kept, to be saved in the result.
    """

    def __init__(
        self,
        traits: Traits,
        geometry: Geometry,
        *,
        eye: str,
        round_trips: int,
        seed: int,
        truth: Result,
        both_eyes_open: bool = False,
        blind_side: str | None = None,
        perimetry: bool = False,
        has_paths: bool = True,
    ) -> None:
        self.truth = truth
        self.heeds: Stimulus | None = None
        self.eye = Eye(traits, geometry, seeded(seed, "eye"))
        self._traits = traits
        self._geometry = geometry
        self._round_trips = round_trips
        self._rng = seeded(seed, "observer")
        self._contour_deg = traits.contour(blind_side or eye)
        self._retina = Retina(self._contour_deg, geometry)
        tested_eye = eye if both_eyes_open else None
        self._sight = Sight(self._retina, self.eye, geometry.px_per_deg(), tested_eye)
        self._now_s = 0.0
        # The names of the sounds heard since it last chose what to do.
        self._heard: set[str] = set()
        self._attempts_at_path = 0
        self._failures_in_a_row = 0
        self._expects_perimetry = perimetry
        self._expects_paths = has_paths

    def behave(self, hands: Inputs) -> Behaviour[None]:
        """Look at the screen and do what it calls for, again and again."""
        sight = self._sight
        while True:
            yield from self._wait_reaction_time()
            if "done" in self._heard:
                self._attempts_at_path = 0
            self._heard.clear()
            succeeded = False
            if self._failures_in_a_row > MAX_FAILURES:
                hands.press("escape")
            elif sight.has_text:
                hands.press("space")
            elif sight.has_bullseye and sight.ink and self._expects_paths:
                succeeded = yield from self._do_path(hands)
            elif sight.has_bullseye and self._expects_perimetry:
                succeeded = yield from self._do_perimetry(hands)
            elif sight.has_bullseye:
                succeeded = yield from self._do_yes_no_trial(hands)
            self._failures_in_a_row = 0 if succeeded else self._failures_in_a_row + 1

    def _next_frame(self) -> Behaviour[float]:
        """See and hear one frame, and return the seconds since the one before."""
        moment: Moment = yield
        elapsed_s = moment.t_s - self._now_s
        self._now_s = moment.t_s
        self._heard.update(moment.heard)
        self._retina.roll_deg = self._traits.roll_deg(moment.t_s)
        self._sight.look(moment.view)
        return elapsed_s

    def _wait(self, duration_s: float, until: Callable[[], bool] = _never) -> Behaviour[None]:
        """Let that time pass, or less if `until` comes true, but at least one frame."""
        end_s = self._now_s + duration_s
        yield from self._next_frame()
        while self._now_s < end_s and not until():
            yield from self._next_frame()

    def _wait_reaction_time(self) -> Behaviour[None]:
        yield from self._wait(self._traits.reaction_time_s * self._rng.lognormal(0, LATENCY_LOG_SD))

    def _do_yes_no_trial(self, hands: Inputs) -> Behaviour[bool]:
        """Start a trial with Space, watch the stimulus, and respond with an arrow key.

        Return whether the trial ran without the bull's-eye changing colour for broken fixation.
        """
        sight = self._sight
        hands.press("space")
        changes_before = sight.bullseye_changes
        reaches_deg: list[float] = []
        next_sample_s = 0.0
        give_up_s = self._now_s + _STIMULUS_WAIT_S
        while sight.has_bullseye and (sight.ink or self._now_s < give_up_s):
            yield from self._next_frame()
            if sight.ink and self._now_s >= next_sample_s:
                reach_deg = sight.reach_deg(self._now_s)
                if reach_deg is not None and math.isfinite(reach_deg):
                    reaches_deg.append(reach_deg)
                next_sample_s = self._now_s + _SAMPLE_INTERVAL_S
        if "prompt" not in self._heard:
            # No trial started. If that goes on the tracker has drifted, so every third time it is
            # recalibrated.
            if self._failures_in_a_row % 3 == 2:
                hands.press("e")
            return False

        kept_fixation = sight.bullseye_changes == changes_before
        reach_deg = float(np.median(reaches_deg)) if reaches_deg else -math.inf
        seen = self._rng.random() < self._traits.visibility(reach_deg)
        yield from self._wait_reaction_time()
        hands.press("right" if seen else "left")
        yield from self._wait(
            _NEXT_TRIAL_WAIT_S, until=lambda: sight.has_bullseye or "done" in self._heard
        )
        return kept_fixation

    def _do_perimetry(self, hands: Inputs) -> Behaviour[bool]:
        """Press Space for each probe seen, until the task ends or stalls.

        Return whether any probe came.
        """
        sight = self._sight
        presses = Presses(self._traits, self._rng, self._now_s)
        self._expects_paths = False
        began_s = self._now_s
        last_onset_s = began_s
        was_showing = False
        while sight.has_bullseye and not sight.has_text and "done" not in self._heard:
            if sight.ink and not was_showing:
                last_onset_s = self._now_s
                reach_deg = sight.reach_deg(last_onset_s)
                presses.look_at_probe(last_onset_s, -math.inf if reach_deg is None else reach_deg)
            was_showing = sight.ink is not None
            if presses.is_due(self._now_s):
                hands.press("space")
            if self._now_s - last_onset_s > _STALLED_S:
                # The tracker has drifted, unless a resumed run is already waiting for Space. The
                # two remedies are tried in turn.
                hands.press("space" if self._failures_in_a_row % 2 else "e")
                yield from self._wait(_PATIENCE_S, until=lambda: "prompt" in self._heard)
                break
            yield from self._next_frame()
        if "prompt" in self._heard:
            # That was a yes/no trial, so perimetry is over.
            yield from self._wait_reaction_time()
            hands.press("left")
        self._expects_perimetry = self._heard.isdisjoint({"done", "prompt"})
        return last_onset_s > began_s

    def _do_path(self, hands: Inputs) -> Behaviour[bool]:
        """Sweep the probe back and forth, clicking, and return whether the path was accepted.

        A path that comes back is redone once, and then skipped.
        """
        self._attempts_at_path += 1
        is_redo = self._attempts_at_path == 2
        will_skip = self._attempts_at_path > 2
        if is_redo:
            hands.press("r")
        axis, (low_px, high_px) = yield from self._find_path(hands)
        round_trips = 0 if will_skip else self._round_trips
        clicks = 0
        for _ in range(round_trips):
            self._heard.discard("click")
            clicks += yield from self._sweep(hands, axis, low_px, high_px)
            clicks += yield from self._sweep(hands, axis, high_px, low_px)
            if not clicks or self._heard & _PATH_END_SOUNDS:
                break
            if "click" not in self._heard:
                # No click counted, so the tracker has drifted.
                hands.press("e")
        if not self._heard & _PATH_END_SOUNDS:
            hands.press("space" if clicks else "s")
            yield from self._wait(_SETTLE_S)
            if not clicks and self._sight.has_text:
                # The path has clicks from an earlier attempt, so skipping it must be confirmed.
                hands.press("s")
                yield from self._wait(_SETTLE_S)
        return clicks > 0 and "done" in self._heard

    def _find_path(self, hands: Inputs) -> Behaviour[tuple[int, Floats]]:
        """Move the mouse diagonally to see which way the probe goes.

        Return that axis (0 for x, 1 for y), and the two positions on it at which to turn round.
        """
        box_px = self._sweep_box_px()
        probe_positions_px: list[Point] = []
        lower_left_px, upper_right_px = box_px
        for corner_px in (upper_right_px, lower_left_px):
            hands.move_to(*corner_px.round())
            yield from self._wait(_SETTLE_S)
            yield from self._wait(_PATIENCE_S, until=lambda: self._sight.ink is not None)
            probe_positions_px.append(self._sight.ink.center_px if self._sight.ink else (0, 0))
        axis = int(np.ptp(probe_positions_px, axis=0).argmax())
        return axis, box_px[:, axis]

    def _sweep_box_px(self) -> Floats:
        """Return the lower left and upper right corners of the area to sweep, of shape (2, 2)."""
        contour_deg = rotated(self._contour_deg, self._retina.roll_deg)
        lower_left_deg = contour_deg.min(axis=0) - OVERSHOOT_DEG
        upper_right_deg = contour_deg.max(axis=0) + OVERSHOOT_DEG
        box_px = self._geometry.to_px([lower_left_deg, upper_right_deg], self.eye.target_px)
        half_screen_px = np.array(self._geometry.size_px) / 2
        return np.asarray(np.clip(box_px, -half_screen_px, half_screen_px))

    def _sweep(self, hands: Inputs, axis: int, start_px: float, end_px: float) -> Behaviour[int]:
        """Move the probe once along the axis, and return the number of clicks made.

        The observer clicks, a little late, when the probe disappears and when it reappears.
        `axis` is 0 for x or 1 for y, and the positions are from the screen's centre, with y up.
        """
        traits = self._traits
        rng = self._rng
        px_per_s = traits.probe_speed_deg_per_s * self._geometry.px_per_deg()
        direction = math.copysign(1, end_px - start_px)
        # How far outside the true border the probe disappears and reappears on this sweep.
        disappears_deg, reappears_deg = rng.normal(0, traits.border_sd_deg, 2).tolist()
        probe_px = start_px
        deepest_deg = math.inf
        borders_crossed = 0
        clicks = 0
        clicks_due_s: list[float] = []
        while direction * (end_px - probe_px) > 0 or clicks_due_s:
            if self._heard & _PATH_END_SOUNDS:
                break
            elapsed_s = yield from self._next_frame()
            probe_px += direction * px_per_s * elapsed_s

            reach_deg = None
            if borders_crossed < 2:
                reach_deg = self._sight.reach_deg(self._now_s, only_if_fixating=True)
            if reach_deg is not None:
                deepest_deg = min(deepest_deg, reach_deg)
                if borders_crossed == 0:
                    at_border = reach_deg < disappears_deg
                else:
                    at_border = reach_deg > max(reappears_deg, deepest_deg + EMERGING_DEG)
                if at_border:
                    borders_crossed += 1
                    if rng.random() >= traits.miss_rate:
                        lag_s = traits.click_lag_s * rng.lognormal(0, LATENCY_LOG_SD)
                        clicks_due_s.append(self._now_s + lag_s)

            pointer_px = list(hands.pointer_px)
            pointer_px[axis] = round(probe_px)
            hands.move_to(*pointer_px)
            if clicks_due_s and self._now_s >= clicks_due_s[0]:
                del clicks_due_s[0]
                hands.click()
                clicks += 1
        return clicks
