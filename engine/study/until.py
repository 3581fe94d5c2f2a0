"""The conditions that end a wait: a key, steady fixation, gaze at a place, and a saccade."""

import math
from collections import deque
from collections.abc import Callable, Collection, Sequence
from typing import TypeVar

import numpy as np

from ..frame import Frame, answer_among
from ..gaze.feed import GazeBatch
from ..gaze.saccades import Saccade, SaccadeDetector
from ..geometry import Floats, Point, as_point
from ..io.inputs import Awaited
from ..io.keys import TRIGGER, as_asked, usual_name
from ..loop.presentation import ready
from ..loop.state import RunState
from .responses import Key, Look
from .waiting import Until

_T = TypeVar("_T")
# After so long without fixation or gaze, the tracker may be at fault.
FIXATION_PATIENCE_S = 3
_FASTEST_TRACKER_HZ = 2000
# A detector needs this much gaze from before, to know of a blink that is just ending.
_PRIMING_S = 0.25
# Saccades from longer before a wait than this are not looked for.
_LONGEST_LOOK_BACK_S = 5
_LONGEST_SACCADE_S = 1


class Response(Until[_T]):
    """A condition that the participant meets, with a reaction time.

    The time counts from the light of the last presentation. If there is none, or the wait has
    `own_onset`, it counts from the light of the wait's first frame. Nothing earlier counts.
    """

    def __init__(self, state: RunState, delay_s: float, *, own_onset: bool) -> None:
        self._state = state
        self._delay_s = delay_s
        self._origin = None if own_onset else state.judge.origin
        self.light_s = self._origin.light_s if self._origin else math.inf

    def begin(self, first: Frame) -> None:
        if self._origin is None:
            self.light_s = first.t_s + self._delay_s


class UntilKey(Response[Key]):
    """Ends at a press of one of the named keys, or of any key if none is named.

    `triggers` are the names under which the scanner's trigger arrives. If this wait `goes_on` from
    a brief one that has just timed out, a press between the two counts, with a time of 0.
    """

    def __init__(
        self,
        state: RunState,
        delay_s: float,
        names: Sequence[str],
        triggers: Collection[str] = (),
        *,
        own_onset: bool,
        goes_on: bool = False,
    ) -> None:
        super().__init__(state, delay_s, own_onset=own_onset)
        self._goes_on = goes_on and self._origin is None
        # From the name under which a key arrives to the one that the script gave it.
        self._wanted = dict.fromkeys(triggers if TRIGGER in names else (), TRIGGER)
        self._wanted |= {usual_name(name): as_asked(name, names) for name in names}
        self.awaited = Awaited("key", tuple(names))
        state.inputs.wanted_keys |= self._wanted.keys()

    def begin(self, first: Frame) -> None:
        super().begin(first)
        if self._origin is None and not self._goes_on:
            self._state.judge.key_events.clear()

    def check(self, frame: Frame) -> Key | None:
        frames_of_keys = self._state.judge.key_events
        while frames_of_keys:
            events = [e for e in frames_of_keys.popleft() if e.t_s >= self.light_s or self._goes_on]
            names = self._wanted or {e.name for e in events} - {self._state.inputs.set_up_key}
            if press := answer_among(events, names):
                # A second press for this response is no response to the next question.
                frames_of_keys.clear()
                name = self._wanted.get(press.name, press.name)
                return Key(name, max(0.0, press.t_s - self.light_s), press.t_s)
        return None


class UntilSpace(UntilKey):
    """Ends an instruction screen at Space, which answers no presentation."""

    def __init__(self, state: RunState, delay_s: float, name: str, text: str) -> None:
        super().__init__(state, delay_s, ["space"], own_onset=True)
        self._fields = {"name": name, "text": text}

    def begin(self, first: Frame) -> None:
        super().begin(first)
        # Only now, so that a program which follows the journal cannot press Space too soon.
        self._state.log("slide", **self._fields)


class _Streak:
    """Counts the frames in a row on which gaze was in a window, with nothing breaking in."""

    def __init__(self, state: RunState) -> None:
        self.frames = 0
        self._state = state
        self._interruptions = state.interruptions

    def count(self, *, inside: bool) -> None:
        unbroken = inside and self._interruptions == self._state.interruptions
        self._interruptions = self._state.interruptions
        self.frames = self.frames + 1 if unbroken else 0


class UntilFixating(Until[bool]):
    """Ends once gaze has stayed in the fixation window for so many frames."""

    awaited = Awaited("fixation")

    def __init__(self, state: RunState, duration_s: float, frames: int) -> None:
        self._state = state
        self._frames = max(1, frames)
        self._streak = _Streak(state)
        self._patience_s = duration_s + FIXATION_PATIENCE_S
        self._refused_s = state.frame.t_s

    def check(self, frame: Frame) -> bool | None:
        gate = self._state.gate
        self._streak.count(inside=gate.fixating)
        if self._streak.frames >= self._frames and ready(gate, frame):
            return True
        if not self._streak.frames and frame.t_s - self._refused_s > self._patience_s:
            self._refused_s = frame.t_s
            # Three of these in a row make the engine offer a drift check.
            self._state.log("start_refused", refused="fixation")
        return None


class _GazeResponse(Response[_T]):
    """A response of the eyes, which cannot come while the tracker sees none."""

    _seen_s = math.inf

    def _note_whether_stalled(self, frame: Frame) -> None:
        if self._state.gaze.position_px or self._seen_s == math.inf:
            self._seen_s = frame.t_s
        self.stalled = frame.t_s - self._seen_s > FIXATION_PATIENCE_S


class UntilGazeAt(_GazeResponse[Look]):
    """Ends once gaze has stayed in a round window for so many frames."""

    def __init__(
        self,
        state: RunState,
        delay_s: float,
        center_px: Point,
        radius_px: float,
        frames: int,
        *,
        own_onset: bool,
    ) -> None:
        super().__init__(state, delay_s, own_onset=own_onset)
        self.awaited = Awaited("gaze", place_px=center_px)
        self._center_px = center_px
        self._radius_px = radius_px
        self._gate = state.new_gate(center_px, radius_px)
        self._frames = max(1, frames)
        self._streak = _Streak(state)
        # The time of the streak's first frame.
        self._inside_by_s = math.inf

    def check(self, frame: Frame) -> Look | None:
        self._note_whether_stalled(frame)
        self._streak.count(inside=self._gate.fixating)
        if self._streak.frames == 1:
            self._inside_by_s = frame.t_s
        return self._look(frame) if self._streak.frames >= self._frames else None

    def _look(self, frame: Frame) -> Look:
        """Return where gaze has stayed, and when it arrived, from its samples."""
        samples = _samples_since(self._state, min(self.light_s, self._inside_by_s) - _PRIMING_S)
        inside = np.hypot(*(samples[:, 1:3] - self._center_px).T) <= self._radius_px
        outside_before = np.flatnonzero(~inside & (samples[:, 0] < self._inside_by_s))
        stay = samples[outside_before[-1] + 1 :] if len(outside_before) else samples
        stay = stay[np.isfinite(stay[:, 1])]
        arrived_s = max(self.light_s, float(stay[0, 0]) if len(stay) else frame.t_s)
        point_px = stay[:, 1:3].mean(axis=0) if len(stay) else self._center_px
        viewpoint = self._state.gaze.viewpoint
        assert viewpoint
        return Look(as_point(viewpoint.to_deg(point_px)), arrived_s - self.light_s, arrived_s)


class SaccadeWatch:
    """Feeds a detector while a saccade is awaited, and then until that one has ended."""

    def __init__(self, state: RunState, detector: SaccadeDetector) -> None:
        self.detector = detector
        # Those that no wait has taken yet.
        self.found: deque[Saccade] = deque()
        self._state = state
        self._wanted = False
        self._followed: Saccade | None = None
        self._on_end: Callable[[Saccade], None] | None = None

    def start(self, since_s: float) -> None:
        """Look for saccades from that time on, which may lie in the past."""
        self._wanted = True
        # A detector passes over samples that it has had already.
        self.found += self.detector.feed(_samples_since(self._state, since_s - _PRIMING_S))
        self._state.gaze_listener = self._feed

    def stop_after(self, saccade: Saccade | None, on_end: Callable[[Saccade], None] | None) -> None:
        """Stop looking, but for the end of that saccade, of which `on_end` is told."""
        self._wanted = False
        if saccade:
            self._followed = saccade
            self._on_end = on_end

    def _feed(self, gaze: GazeBatch) -> None:
        self.found += self.detector.feed(gaze.samples)
        saccade = self._followed
        if saccade and (saccade.end_s or gaze.now_s > saccade.onset_s + _LONGEST_SACCADE_S):
            self._followed = None
            if self._on_end:
                self._on_end(saccade)
        if not (self._wanted or self._followed):
            self._state.gaze_listener = None


class UntilSaccade(_GazeResponse[Saccade]):
    """Ends when a saccade is detected, which is while it is still under way."""

    awaited = Awaited("saccade")

    def __init__(
        self, state: RunState, delay_s: float, watch: SaccadeWatch, *, own_onset: bool
    ) -> None:
        super().__init__(state, delay_s, own_onset=own_onset)
        self._watch = watch
        now_s = state.frame.t_s
        watch.start(max(min(self.light_s, now_s), now_s - _LONGEST_LOOK_BACK_S))

    def check(self, frame: Frame) -> Saccade | None:
        self._note_whether_stalled(frame)
        while self._watch.found:
            saccade = self._watch.found.popleft()
            # An earlier one has been taken for another response, or came before that.
            if saccade.onset_s >= max(self.light_s, self._state.judge.responded_s):
                saccade.rt_s = saccade.onset_s - self.light_s
                return saccade
        return None


def _samples_since(state: RunState, t_s: float) -> Floats:
    span_s = max(0.0, state.frame.read_s - t_s)
    samples = state.gaze.latest(math.ceil(span_s * _FASTEST_TRACKER_HZ) + 1)
    return np.asarray(samples[samples[:, 0] >= t_s])
