"""The task of clinical perimetry: brief probes come by themselves, and Space means "seen"."""

from collections.abc import Callable, Sequence
from statistics import median

from ...engine.adaptive.incremental import Computation, Incremental
from ...engine.frame import Event
from ...engine.loop.presentation import ready
from ...engine.stimuli.scene import Procedure
from ...engine.stimuli.shapes import Shape
from .screen import Screen
from .settings import TrialTable
from .task import Answer, Task, Trial

# The response window opens this long after the probe's onset. No one reacts sooner.
EARLIEST_PRESS_S = 0.15
# It closes at this multiple of the person's median reaction time, within these limits. A probe at
# the border is seen later than a clear one.
_WINDOW_IN_MEDIANS = 1.8
WINDOW_LIMITS_S = (0.8, 2.5)
# Until there are enough reaction times, it closes at this time.
_FIRST_WINDOW_S = 2.0
_ENOUGH_PRESSES = 3
_RECENT_PRESSES = 21
# The next probe comes `pause_s` after a press, or this long after a window without one,
_LEAST_GAP_S = 0.1
# and then up to this much later, at random.
_JITTER_S = 0.45
# After an instruction or a calibration, the participant needs a moment to settle.
_LEAD_IN_S = 1.0
# A second press as soon as this is a bouncing key.
_BOUNCE_S = 0.2
# Three such waits in a row make the engine offer a drift check.
_FIXATION_PATIENCE_S = 3


def window_s(reaction_times_s: Sequence[float]) -> float:
    """How long after a probe's onset a press still counts, for someone with these reactions."""
    if len(reaction_times_s) < _ENOUGH_PRESSES:
        return _FIRST_WINDOW_S
    shortest_s, longest_s = WINDOW_LIMITS_S
    wanted_s = _WINDOW_IN_MEDIANS * median(reaction_times_s[-_RECENT_PRESSES:])
    return min(longest_s, max(shortest_s, wanted_s))


def guessing_doubts(events: Sequence[Event]) -> list[str]:
    """A warning if the participant often pressed when there was nothing to answer."""
    probes = sum(event["event"] == "trial" and event["section"] == "adaptive" for event in events)
    strays = sum(event["event"] == "stray_press" for event in events)
    if strays < max(5, 0.08 * probes):
        return []
    return [
        f"The participant pressed {strays} times outside every response window, in {probes} "
        "probes. They may press in rhythm, guess, or be very slow, so do not rely on this run. "
        "Explain that many probes cannot be seen and map again, or use blindspot-adaptive."
    ]


class Perimetry(Task):
    def __init__(self, screen: Screen, timing: TrialTable) -> None:
        super().__init__(screen, timing)
        stage = screen.stage
        # A resumed run gets new intervals.
        self._rng = stage.rng(f"intervals {len(stage.history)}")
        self._reaction_times_s: list[float] = []
        self._last_press_s = -_BOUNCE_S
        # The onset of the last probe, while a press may still be a late answer to it.
        self._unanswered_s: float | None = None
        # When the next probe is due, or None before the first.
        self._due_s: float | None = None
        self._interruptions = stage.interruptions

    def pause(self, thinking: Computation[Trial | None] | None) -> Procedure[Trial | None]:
        if self._due_s is not None:
            # A timed frame keeps a tracker recording from one trial into the next.
            yield from self._watch(timed=True)
        if thinking is None:
            return None
        working = Incremental(thinking)
        while working.advance():
            yield from self._watch()
        return working.result()

    def await_start(self) -> Procedure[None]:
        screen, stage = self.screen, self.screen.stage
        refused_s = stage.frame.t_s
        while not self._was_set_aside:
            if self._due_s is None or stage.interruptions != self._interruptions:
                screen.take_presses()
                self._interruptions = stage.interruptions
                self._unanswered_s = None
                self._wait_at_least(_LEAD_IN_S)
            elif not ready(screen.gate, stage.frame):
                # A probe must not follow at once on a blink or a look away.
                if self._due_s < stage.frame.t_s + _LEAST_GAP_S:
                    self._wait_at_least(_LEAST_GAP_S)
                if stage.frame.t_s - refused_s > _FIXATION_PATIENCE_S:
                    refused_s = stage.frame.t_s
                    stage.log("start_refused", refused="fixation")
                yield from self._watch()
            elif stage.frame.t_s < self._due_s:
                yield from self._watch()
            else:
                return

    def attempt(self, target: Callable[[int], Shape]) -> Procedure[Answer]:
        screen, stage = self.screen, self.screen.stage
        stage.gaze.unread()
        shown = yield from screen.present(target, self.timing.duration_s)
        offset = yield from screen.show(screen.bullseye, timed=True)
        samples = stage.gaze.unread()
        onset_s = shown.onset.t_s + shown.delay_s
        closes_s = max(onset_s + window_s(self._reaction_times_s), offset.t_s)
        presses_s = self._new_presses_s()
        while not shown.over or not (presses_s or stage.frame.t_s >= closes_s):
            yield from screen.show(screen.bullseye, timed=True)
            presses_s += self._new_presses_s()
        self._unanswered_s = None if presses_s else onset_s
        self._wait_at_least(self.timing.pause_s if presses_s else _LEAST_GAP_S)
        if not presses_s:
            return Answer(seen=False, response_s=None, samples=samples)
        fault = None
        if presses_s[0] < onset_s + EARLIEST_PRESS_S:
            fault = "early_press"
            stage.log("stray_press", t_s=presses_s[0])
        else:
            self._reaction_times_s.append(presses_s[0] - onset_s)
        return Answer(not fault, presses_s[0] - offset.t_s, samples, fault)

    def _watch(self, *, timed: bool = False) -> Procedure[None]:
        """Show the bull's-eye for a frame between two probes, where any press is a stray one."""
        screen = self.screen
        yield from screen.show(screen.bullseye, timed=timed)
        for press_s in self._new_presses_s():
            if self._due_s is None:
                continue
            screen.stage.log("stray_press", t_s=press_s)
            self._wait_at_least(self.timing.pause_s)
            if self._unanswered_s is not None:
                # It may be a slow answer or a guess, so that trial tells nothing.
                self._reaction_times_s.append(press_s - self._unanswered_s)
                self._unanswered_s = None
                self.set_aside("late_press")

    def _new_presses_s(self) -> list[float]:
        times_s = []
        for press in self.screen.take_presses():
            if press.name == "space" and press.t_s - self._last_press_s >= _BOUNCE_S:
                self._last_press_s = press.t_s
                times_s.append(press.t_s)
        return times_s

    def _wait_at_least(self, gap_s: float) -> None:
        self._due_s = self.screen.stage.frame.t_s + gap_s + self._rng.uniform(0, _JITTER_S)
