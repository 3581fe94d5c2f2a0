"""Presentations of stimuli, and the judge who says whether a trial's went as planned."""

import math
from collections import deque
from dataclasses import dataclass, field

from ..frame import Frame, KeyEvent
from ..gaze.gate import Gate

# Fixation must hold from this long before onset (Ling et al. 2021).
FIXATION_LEAD_S = 0.03
# The reasons for rejecting a trial, the gravest first.
FAULTS = ("interrupted", "fixation", "late_frame", "focus")
_NOT_YET_SHOWN = Frame(-1, math.nan)
_MOST_KEY_FRAMES = 1000


def ready(gate: Gate, frame: Frame) -> bool:
    """Return whether a stimulus that starts on the next frame can still pass the gate."""
    return gate.fixating and gate.held(frame.t_s - FIXATION_LEAD_S, frame.t_s)


@dataclass(kw_only=True)
class Presentation:
    """A stimulus on the screen, from the flip that shows it to the flip that takes it away."""

    # The fixation check that it must pass.
    gate: Gate
    # From a flip to its light.
    delay_s: float
    marker: int | None = None
    # False for feedback or adaptation, which cannot reject a trial.
    judged: bool = True
    # Whether it is a run of frames from `show(timed=True)`.
    frame_by_frame: bool = False
    onset: Frame = field(default_factory=lambda: _NOT_YET_SHOWN)
    offset: Frame | None = None
    # The numbers of the flips, from onset to offset, that came late.
    late_flips: set[int] = field(default_factory=set)
    focused: bool = True

    @property
    def light_s(self) -> float:
        """When its first frame lit the screen."""
        return self.onset.t_s + self.delay_s

    @property
    def late_frames(self) -> int:
        return len(self.late_flips)

    @property
    def over(self) -> bool:
        """Whether it is off the screen, and no gaze sample from before that is still on its way."""
        return self.offset is not None and self.gate.settled(self.offset.t_s + self.delay_s)

    @property
    def fixated(self) -> bool:
        """Whether fixation was maintained from just before its onset until its light was off."""
        end_s = (self.offset or self.onset).t_s + self.delay_s
        return self.gate.held(self.onset.t_s - FIXATION_LEAD_S, end_s)

    def note(self, frame: Frame) -> None:
        """Note whether a flip came late, and whether the window had the keyboard."""
        if frame.late:
            self.late_flips.add(frame.index)
        self.focused &= frame.focused


class TrialJudge:
    """Follows the presentations that steps open and close, and finds a trial's faults."""

    def __init__(self) -> None:
        # Those that the next flip begins, that are on the screen, and that the next flip ends.
        self.opening: Presentation | None = None
        self.showing: Presentation | None = None
        self.closing: Presentation | None = None
        # The latest that has begun, whether it is judged or not.
        self.latest: Presentation | None = None
        self.reset(in_trial=False)

    def reset(self, *, in_trial: bool) -> None:
        """Forget what was shown, as a trial begins or ends."""
        self.close()
        self.in_trial = in_trial
        self._interrupted = False
        # Until the procedure has had a frame, a tracker's chores belong to the pause before.
        self.under_way = False
        # The time of the latest response of any kind.
        self.responded_s = -math.inf
        # The trial's judged presentations.
        self.presentations: list[Presentation] = []
        # The one that reaction times count from, and the keys of each frame since its onset.
        self.origin: Presentation | None = None
        self.key_events: deque[tuple[KeyEvent, ...]] = deque(maxlen=_MOST_KEY_FRAMES)

    def open(self, presentation: Presentation) -> None:
        """Begin a presentation at the next flip, and end any other."""
        self.close()
        self.opening = presentation

    def close(self) -> None:
        """End the presentation that is on the screen, at the next flip."""
        self.opening = None
        if self.showing:
            self.closing = self.showing
            self.showing = None

    def note(self, frame: Frame, *, stamp_is_sound: bool = False) -> None:
        """Follow one flip. `stamp_is_sound` says that its time was taken with no stall."""
        if self.closing:
            self.closing.note(frame)
            self.closing.offset = frame
            self.closing = None
        if frame.key_events:
            self.key_events.append(frame.key_events)
        if self.opening:
            self._begin(self.opening, frame, stamp_is_sound=stamp_is_sound)
        elif self.showing and (frame.late or not frame.focused):
            self.showing.note(frame)

    def interrupt(self) -> None:
        """Note that a screen of the engine's, such as a calibration, has broken in."""
        self._interrupted |= self.under_way

    def faults(self) -> list[str]:
        """Return the trial's reasons for rejection, the gravest first."""
        shown = self.presentations
        found = {
            "interrupted": self._interrupted,
            "fixation": not all(one.fixated for one in shown),
            "late_frame": any(one.late_flips for one in shown),
            "focus": not all(one.focused for one in shown),
        }
        return [fault for fault in FAULTS if found[fault]]

    def _begin(self, presentation: Presentation, frame: Frame, *, stamp_is_sound: bool) -> None:
        self.opening = None
        self.showing = presentation
        self.latest = presentation
        presentation.onset = frame
        presentation.note(frame)
        if not presentation.judged:
            return
        if not self.presentations:
            # What broke in before the first stimulus has spoilt nothing.
            self._interrupted = False
            # Nor has a late start. But a stall between a flip and its stamp lengthens that frame.
            if stamp_is_sound:
                presentation.late_flips.clear()
        if self.in_trial:
            self.presentations.append(presentation)
        follows_present = self.origin is not None and not self.origin.frame_by_frame
        if not (presentation.frame_by_frame and follows_present):
            self.origin = presentation
            self.key_events.clear()
