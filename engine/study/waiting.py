"""The one waiting loop. Every step that takes time shows frames here until its condition is met."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Generic, TypeVar

from ..config.rig import Rig
from ..errors import InputError
from ..frame import Frame
from ..io.inputs import Awaited
from ..loop.presentation import Presentation
from ..loop.state import OPEN_GATE, RunState
from ..recording.events import DURATION_ASKED
from ..stimuli.scene import BLANK, Procedure, Scene
from ..stimuli.shapes import Stimulus
from .drawing import Changing, Drawing

_T = TypeVar("_T")
# A duration that is a whole number of these was chosen, and is no random jitter.
_ROUND_DURATION_S = 0.0001


@dataclass(frozen=True, kw_only=True)
class Showing:
    """What a step draws, and how."""

    # Drawn first. They are neither timed nor judged by themselves.
    beneath: Sequence[Changing] = ()
    # The stimuli of a presentation, or None if the step makes none.
    presented: Sequence[Changing] | None = None
    overlay: tuple[Stimulus, ...] = ()
    marker: int | None = None
    judged: bool = True
    # Gaze is read as late as each frame allows, and fixation is not checked.
    contingent: bool = False

    def __post_init__(self) -> None:
        if self.marker is not None and self.marker not in range(1, 256):
            raise InputError(f"marker = {self.marker!r}: expected a whole number from 1 to 255.")
        if self.marker is not None and self.presented is None:
            raise InputError(
                "marker= marks the onset of a presentation, so it needs present=[...]."
            )

    @property
    def has_onset(self) -> bool:
        """Whether the step makes a presentation, from whose onset a reaction time then counts."""
        return self.presented is not None


def require_a_frame(duration_s: float, refresh_hz: float) -> None:
    """Raise `InputError` unless a presentation of that duration has a frame, and an end."""
    if not 0.5 < duration_s * refresh_hz < math.inf:
        raise InputError(
            f"duration_s = {duration_s}: expected at least one frame, which takes "
            f"{1 / refresh_hz:.4f} s at {refresh_hz:g} Hz."
        )


def checked_timeout_s(timeout_s: float | None) -> float | None:
    """Return a wait's time-out, or None if it has none."""
    if timeout_s is not None and math.isnan(timeout_s):
        raise InputError("timeout_s = nan: expected a number of seconds, or None.")
    return None if timeout_s == math.inf else timeout_s


class Until(Generic[_T]):
    """What ends a wait. This one is never met, so its wait lasts for all its frames."""

    # What the participant has to do, if anything.
    awaited: Awaited | None = None
    # Whether the tracker needs looking after, which only an untimed frame allows.
    stalled = False

    def begin(self, first: Frame) -> None:
        """Take note of the wait's first frame, before it is checked."""

    def check(self, frame: Frame) -> _T | None:
        """Return what the wait has come to with this frame, or None to go on."""
        return None


class Waiter:
    """Shows the frames of the stage's steps, and opens and closes their presentations.

    If the photodiode's `patch_follows_markers`, it lights only for presentations that have one.
    """

    def __init__(
        self, rig: Rig, state: RunState, drawing: Drawing, *, patch_follows_markers: bool
    ) -> None:
        # What may stay up if the engine needs a few more frames after a step: a single frame's
        # scene, or what a wait drew beneath its presentation, with the time that it has come to.
        self._resting: Scene | tuple[Sequence[Changing], float] = BLANK
        self._rig = rig
        self._state = state
        self._drawing = drawing
        self._patch_follows_markers = patch_follows_markers
        self._delay_s = rig.display.delay_ms / 1000
        # Whether the journal has each duration that has been asked for.
        self._durations_journalled: dict[float, bool] = {}

    def wait(
        self, until: Until[_T], showing: Showing, duration_s: float | None = None
    ) -> Procedure[_T | None]:
        """Show frames until the condition is met, and return its result, or None at the limit.

        The limit is the nearest whole number of frames to `duration_s`.
        """
        most_frames = self._frames_of(duration_s)
        state = self._state
        refresh_hz = self._rig.display.refresh_hz
        stimuli = (*showing.beneath, *(showing.presented or ()))
        presenting = showing.presented is not None
        has_its_marker = showing.marker is not None or not self._patch_follows_markers
        marked = presenting and showing.judged and has_its_marker
        self._open(showing)
        state.inputs.awaited = until.awaited
        count = 0
        found = None
        try:
            while found is None and count != most_frames:
                # A wait for a response could be long, so it makes way for the tracker's set-up.
                gives_way = until.awaited is not None and (state.set_up_waits or until.stalled)
                scene = Scene(
                    self._drawing.at(stimuli, count / refresh_hz),
                    showing.overlay,
                    timed=presenting and not gives_way,
                    marked=marked,
                    # A tracker's chores follow the first frame, and can hold only a plain one.
                    contingent=showing.contingent and (presenting or count > 0),
                    marker=None if count else showing.marker,
                )
                frame = yield scene
                if count == 0:
                    until.begin(frame)
                count += 1
                found = until.check(frame)
        finally:
            state.judge.close()
            state.inputs.awaited = None
        self._resting = showing.beneath, count / refresh_hz
        if presenting and found is None and duration_s is not None:
            self._journal_duration(round(float(duration_s), 9), count)
        return found

    def follow(self, scene: Scene) -> None:
        """Prepare for a single frame. Timed and marked ones in a row are one presentation."""
        judge = self._state.judge
        self._resting = BLANK if scene.timed else scene
        if not (scene.timed and scene.marked):
            judge.close()
        elif not (judge.showing and judge.showing.frame_by_frame):
            gate = OPEN_GATE if scene.contingent else self._state.gate
            judge.open(Presentation(gate=gate, delay_s=self._delay_s, frame_by_frame=True))

    def see_presentations_out(self) -> Procedure[None]:
        """Show frames until the trial's last stimulus is gone, and its gaze has all arrived."""
        judge = self._state.judge
        judge.close()
        while judge.presentations and not judge.presentations[-1].over:
            still_up = judge.presentations[-1].offset is None
            if not isinstance(self._resting, Scene):
                self._resting = Scene(self._drawing.at(*self._resting))
            yield self._resting._replace(timed=True) if still_up else self._resting

    def _frames_of(self, duration_s: float | None) -> int | None:
        """Return the nearest whole number of frames, but at least one. None is no limit."""
        if duration_s is None:
            return None
        return max(1, round(duration_s * self._rig.display.refresh_hz))

    def _open(self, showing: Showing) -> None:
        judge = self._state.judge
        if showing.presented is None:
            judge.close()
            return
        gate = OPEN_GATE if showing.contingent else self._state.gate
        judge.open(
            Presentation(
                gate=gate, delay_s=self._delay_s, marker=showing.marker, judged=showing.judged
            )
        )

    def _journal_duration(self, duration_s: float, frames: int) -> None:
        """Journal, once, what became of a duration that is round or is asked for a second time."""
        journalled = self._durations_journalled.get(duration_s)
        is_round = abs(math.remainder(duration_s, _ROUND_DURATION_S)) < 1e-9
        chosen = is_round or journalled is not None
        self._durations_journalled[duration_s] = chosen
        if chosen and not journalled:
            self._state.log(DURATION_ASKED, duration_s=duration_s, frames=frames)
