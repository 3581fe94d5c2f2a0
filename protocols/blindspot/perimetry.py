"""The task of clinical perimetry: brief probes come by themselves, and Space means "seen"."""

from collections.abc import Callable, Sequence
from statistics import median

from ...engine.adaptive.incremental import Computation, Incremental
from ...engine.frame import Event
from ...engine.loop.presentation import ready
from ...engine.recording.records import records_of
from ...engine.stimuli.scene import Procedure
from ...engine.stimuli.shapes import Shape
from .records import TrialRecord
from .screen import Screen
from .settings import TrialTable
from .task import Response, Task, Trial

# The response window opens this long after the probe's onset. No one reacts sooner.
EARLIEST_PRESS_S = 0.15
# The window closes at this multiple of the person's median reaction time, within these limits. A
# probe at the border is seen later than a clear one.
_WINDOW_IN_MEDIANS = 1.8
WINDOW_LIMITS_S = (0.8, 2.5)
# Until there are enough reaction times, the window is this long. The median is of the recent ones.
_FIRST_WINDOW_S = 2.0
_ENOUGH_PRESSES = 3
_RECENT_PRESSES = 21
# The next probe comes `pause_s` after a press, or this long after a window without one.
_LEAST_GAP_S = 0.1
# Every gap is made longer by up to this much, at random.
_JITTER_S = 0.45
# After an instruction or a calibration, the participant needs a moment to settle.
_LEAD_IN_S = 1.0
# A second press as soon as this is a bouncing key.
_BOUNCE_S = 0.2
# A wait this long for fixation is logged as a break. By default, three in a row make the engine
# offer a drift check.
_FIXATION_PATIENCE_S = 3
# A run gets a warning if its stray presses reach both this number and this proportion of probes.
_MANY_STRAY_PRESSES = 5
_MANY_STRAY_PRESSES_PER_PROBE = 0.08


def response_window_s(reaction_times_s: Sequence[float]) -> float:
    """Return how long after a probe's onset a press counts, given the reaction times so far."""
    if len(reaction_times_s) < _ENOUGH_PRESSES:
        return _FIRST_WINDOW_S
    shortest_s, longest_s = WINDOW_LIMITS_S
    wanted_s = _WINDOW_IN_MEDIANS * median(reaction_times_s[-_RECENT_PRESSES:])
    return min(longest_s, max(shortest_s, wanted_s))


def guessing_doubts(events: Sequence[Event]) -> list[str]:
    """Return a warning if the participant often pressed outside every response window."""
    probes = sum(trial["section"] == "adaptive" for trial in records_of(events, TrialRecord))
    strays = sum(event["event"] == "stray_press" for event in events)
    if strays < max(_MANY_STRAY_PRESSES, _MANY_STRAY_PRESSES_PER_PROBE * probes):
        return []
    return [
        f"The participant pressed {strays} times outside every response window, in {probes} "
        "probes. They may press in rhythm, guess, or be very slow, so do not rely on this run. "
        "Explain that many probes cannot be seen and map again, or use blindspot-adaptive."
    ]


class Perimetry(Task):
    """Probes at irregular intervals. One is seen if Space is pressed within its response window."""

    def __init__(self, screen: Screen, timing: TrialTable) -> None:
        super().__init__(screen, timing)
        stage = screen.stage
        # A resumed run gets new intervals.
        self._rng = stage.rng(f"intervals {len(stage.history)}")
        # Each counts from its probe's onset.
        self._reaction_times_s: list[float] = []
        self._last_press_s = -_BOUNCE_S
        # The onset of the last probe, while a press may still be a late response to it.
        self._unanswered_onset_s: float | None = None
        # When the next probe is due, or None before the first.
        self._due_s: float | None = None
        self._known_interruptions = stage.interruptions

    def pause(self, proposal: Computation[Trial | None] | None) -> Procedure[Trial | None]:
        """Show the bull's-eye until the next trial has been proposed, and return that trial."""
        if self._due_s is not None:
            # A timed frame keeps a tracker recording from one trial into the next.
            yield from self._frame_between_probes(timed=True)
        if proposal is None:
            return None
        proposing = Incremental(proposal)
        while proposing.advance():
            yield from self._frame_between_probes()
        return proposing.result()

    def await_start(self) -> Procedure[None]:
        """Wait until the probe is due and the eye fixates, or the last trial is set aside."""
        screen = self.screen
        stage = screen.stage
        waiting_since_s = stage.frame.t_s
        while not self._was_set_aside:
            if self._due_s is None or stage.interruptions != self._known_interruptions:
                # Presses made at an instruction or a calibration are no responses.
                screen.take_presses()
                self._known_interruptions = stage.interruptions
                self._unanswered_onset_s = None
                self._schedule_probe(_LEAD_IN_S)
            elif not ready(screen.gate, stage.frame):
                # A probe must not follow at once on a blink or a look away.
                if self._due_s < stage.frame.t_s + _LEAST_GAP_S:
                    self._schedule_probe(_LEAST_GAP_S)
                if stage.frame.t_s - waiting_since_s > _FIXATION_PATIENCE_S:
                    waiting_since_s = stage.frame.t_s
                    stage.log("start_refused", refused="fixation")
                yield from self._frame_between_probes()
            elif stage.frame.t_s < self._due_s:
                yield from self._frame_between_probes()
            else:
                return

    def attempt(self, target: Callable[[int], Shape]) -> Procedure[Response]:
        """Present the probe, and wait for Space or for the end of the response window."""
        screen = self.screen
        stage = screen.stage
        # Discard the gaze samples from before the probe.
        stage.gaze.unread()
        presentation = yield from screen.present(target, self.timing.duration_s)
        offset = yield from screen.show(screen.bullseye, timed=True)
        gaze_samples = stage.gaze.unread()

        onset_s = presentation.onset.t_s + presentation.delay_s
        window_end_s = max(onset_s + response_window_s(self._reaction_times_s), offset.t_s)
        presses_s = self._new_presses_s()
        while not presentation.over or (not presses_s and stage.frame.t_s < window_end_s):
            yield from screen.show(screen.bullseye, timed=True)
            presses_s += self._new_presses_s()

        if not presses_s:
            self._unanswered_onset_s = onset_s
            self._schedule_probe(_LEAST_GAP_S)
            return Response(seen=False, response_s=None, gaze_samples=gaze_samples)
        self._unanswered_onset_s = None
        self._schedule_probe(self.timing.pause_s)
        press_s = presses_s[0]
        response_s = press_s - offset.t_s
        if press_s < onset_s + EARLIEST_PRESS_S:
            stage.log("stray_press", t_s=press_s)
            return Response(
                seen=False, response_s=response_s, gaze_samples=gaze_samples, fault="early_press"
            )
        self._reaction_times_s.append(press_s - onset_s)
        return Response(seen=True, response_s=response_s, gaze_samples=gaze_samples)

    def _frame_between_probes(self, *, timed: bool = False) -> Procedure[None]:
        """Show the bull's-eye for one frame. A press in it is a stray one, and delays the probe."""
        screen = self.screen
        yield from screen.show(screen.bullseye, timed=timed)
        for press_s in self._new_presses_s():
            if self._due_s is None:
                continue
            screen.stage.log("stray_press", t_s=press_s)
            self._schedule_probe(self.timing.pause_s)
            if self._unanswered_onset_s is not None:
                # The press may be a slow response or a guess, so that trial tells nothing.
                self._reaction_times_s.append(press_s - self._unanswered_onset_s)
                self._unanswered_onset_s = None
                self.set_aside("late_press")

    def _new_presses_s(self) -> list[float]:
        """Return the times at which Space was pressed since the last call, without bounces."""
        times_s = []
        for press in self.screen.take_presses():
            if press.name == "space" and press.t_s - self._last_press_s >= _BOUNCE_S:
                self._last_press_s = press.t_s
                times_s.append(press.t_s)
        return times_s

    def _schedule_probe(self, gap_s: float) -> None:
        """Make the next probe due that long from now, plus a random jitter."""
        self._due_s = self.screen.stage.frame.t_s + gap_s + self._rng.uniform(0, _JITTER_S)
