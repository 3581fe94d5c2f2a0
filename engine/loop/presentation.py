"""Watches every frame, to say whether a trial's stimuli were what the procedure asked for."""

from collections import deque
from dataclasses import dataclass

from ..frame import Frame, KeyEvent
from ..gaze.gate import Gate
from ..stimuli.scene import Scene

# Fixation must hold from this long before onset (Ling et al. 2021).
FIXATION_LEAD_S = 0.03
# What can spoil a trial, the gravest first.
FAULTS = ("interrupted", "fixation", "late_frame", "focus")


def ready(gate: Gate, frame: Frame) -> bool:
    """Whether a stimulus that starts on the next frame can still pass the gate."""
    return gate.fixating and gate.held(frame.t_s - FIXATION_LEAD_S, frame.t_s)


@dataclass
class Presentation:
    """From the frame that shows a stimulus to the one that takes it away."""

    onset: Frame
    gate: Gate
    # From a swap to its light.
    delay_s: float
    marker: int | None = None
    offset: Frame | None = None
    late_frames: int = 0
    focused: bool = True

    @property
    def over(self) -> bool:
        """Whether it is off the screen, and no gaze sample from before that is still on its way."""
        return self.offset is not None and self.gate.settled(self.offset.t_s + self.delay_s)

    @property
    def fixated(self) -> bool:
        end_s = (self.offset or self.onset).t_s + self.delay_s
        return self.gate.held(self.onset.t_s - FIXATION_LEAD_S, end_s)

    def count(self, frame: Frame) -> None:
        # Onset counts too: a stall between its swap and its stamp lengthens the first frame.
        self.late_frames += frame.late
        self.focused &= frame.focused


class TrialJudge:
    def __init__(self, delay_s: float) -> None:
        self._delay_s = delay_s
        self._showing: Presentation | None = None
        self.reset(in_trial=False)

    def reset(self, *, in_trial: bool) -> None:
        self._in_trial = in_trial
        self._interrupted = False
        # Until the procedure has had a frame, a tracker's chores belong to the pause before.
        self.under_way = False
        # Outside a trial, only the latest.
        self.presentations: list[Presentation] = []
        # Of each frame since the latest onset.
        self.key_events: deque[tuple[KeyEvent, ...]] = deque(maxlen=1000)

    def note(self, scene: Scene, frame: Frame, gate: Gate) -> None:
        if showing := self._showing:
            if frame.late or not frame.focused:
                showing.count(frame)
            if scene.onset or not scene.presented:
                showing.offset, self._showing = frame, None
        if scene.presented and not self._showing:
            self._showing = Presentation(frame, gate, self._delay_s, scene.marker)
            self._showing.count(frame)
            if not self._in_trial:
                self.presentations.clear()
            # What broke in before the first stimulus has spoilt nothing.
            self._interrupted &= bool(self.presentations)
            self.presentations.append(self._showing)
            self.key_events.clear()
        elif frame.key_events:
            self.key_events.append(frame.key_events)

    def interrupt(self) -> None:
        self._interrupted |= self.under_way

    def faults(self) -> list[str]:
        shown = self.presentations
        found = (
            self._interrupted,
            not all(one.fixated for one in shown),
            any(one.late_frames for one in shown),
            not all(one.focused for one in shown),
        )
        return [fault for fault, true in zip(FAULTS, found, strict=True) if true]
