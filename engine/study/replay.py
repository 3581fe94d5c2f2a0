"""The one rule for resuming: journal what each step comes to, and hand that back the next time.

A trial is one step, whatever it holds. Between trials, every step goes through `Replay`.
"""

import json
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from pathlib import PurePath
from typing import TypeVar, cast

from ..errors import warn
from ..frame import Event, Frame
from ..geometry import Point
from ..loop.state import RunState
from ..recording.events import (
    FRAMES_SHOWN,
    INPUT_STATE,
    RANDOM_STATE,
    SHARED_EVENTS,
    STEP_DONE,
    WENT_ON,
    stored_name,
)
from ..recording.folder import to_json
from ..recording.past import Aftermath
from ..stimuli.scene import Procedure, Scene
from .catching_up import Again, CatchingUp, Coming, Presented, may_adapt
from .frame_log import FrameLog, FramesShown, frame_after_step, frames_of, input_fields
from .randomness import RandomStreams

_T = TypeVar("_T")


class Replay:
    """Stands between a procedure and its steps. In a new run it only writes the journal."""

    def __init__(
        self,
        state: RunState,
        streams: RandomStreams,
        fixate: Callable[[Point, float], object],
        *,
        reads_frames: bool,
        reads_gaze: bool,
    ) -> None:
        """Start at the beginning of the journal, which is empty in a new run.

        `fixate` is the stage's. The flags say what input the procedure may look at itself.
        """
        self._state = state
        self._past = state.past
        self._past.restore = self._restore
        self._streams = streams
        self._fixate = fixate
        self._reads_frames = reads_frames
        self._reads_input = reads_frames or reads_gaze
        # The record of the input at the end of the step that was handed back last.
        self._old_inputs: Event | None = None
        # True within a trial or a recheck, whose steps have no records of their own.
        self.within_step = False
        # Whether single frames are journalled and handed back, outside those.
        self.keeps_frames = not self._past.rows_only
        # What the participant will see again. None once the run has gone on.
        self.catching_up = CatchingUp() if self._past.replaying else None
        # The frame that the latest record ended on, while it stands in for the real one.
        self._old_frame: Frame | None = None
        self._frames_to_hand_back: deque[Frame] = deque()
        self._frame_log = FrameLog()
        # Whether the last step was a single frame that was shown, and not handed back.
        self.among_frames = False
        # What the procedure logged after its last result, and will now log again.
        self._logged_before = [] if self._past.rows_only else self._past.own_records_again()
        # Whether a step has been shown since the last record was handed back.
        self._shown_since = False
        self._take_latest_frame()

    @property
    def replaying(self) -> bool:
        """Whether there is more to hand back."""
        return self._past.replaying or bool(self._frames_to_hand_back)

    @property
    def passing_over(self) -> bool:
        """Whether the procedure is at a place that it has been through before."""
        return self.replaying and not self._shown_since

    @property
    def frame(self) -> Frame:
        """The latest frame as the procedure knows it."""
        return self._old_frame or self._state.frame

    @property
    def line(self) -> str:
        """The script's line that called the latest step."""
        file, number = self._state.yield_check.step_line
        return f"{PurePath(file).name}, line {number}"

    @contextmanager
    def one_step(self) -> Iterator[None]:
        """Let all that is shown meanwhile be part of one step."""
        was_within = self.within_step
        self.within_step = True
        try:
            yield
        finally:
            self.within_step = was_within

    def instruct(self, show: Again) -> Procedure[None]:
        """Show an instruction, or pass over it."""
        if self.within_step:
            yield from show()
            return
        passed_over = self._pass_over("instruct")
        if self.catching_up:
            self.catching_up.note_instruction(show if passed_over else None)
        if not passed_over:
            # The new instruction comes before whatever is shown again.
            self._leave_the_past()
            yield from show()
            self.journal(STEP_DONE, name="instruct")

    def present(
        self, presented: Presented, show: Callable[[], Procedure[_T]]
    ) -> Procedure[_T | None]:
        """Make a presentation, or pass over it and return None."""
        if self._pass_over("present"):
            if self.catching_up:
                self.catching_up.note_presentation(presented)
            if self._past.rows_only:
                # There is no record of it, and a loop that waits for a time must come to its end.
                self._old_frame = replace(self.frame, t_s=self.frame.t_s + presented.duration_s)
            return None
        yield from self.go_live(Coming(presented.line, presented.duration_s))
        result = yield from show()
        self.journal(
            STEP_DONE, name="present", line=presented.line, duration_s=presented.duration_s
        )
        return result

    def pause(self, name: str, show: Again) -> Procedure[None]:
        """Take a step that has no result, such as waiting for fixation, or pass over it."""
        if not self._pass_over(name):
            yield from self.go_live()
            yield from show()
            self.journal(STEP_DONE, name=name)

    def hand_back_response(self, fits: Callable[[Event], bool]) -> Event | None:
        """Return the record of a response between trials, or None if it must be waited for."""
        if self.within_step or not self.replaying:
            return None
        self._frames_to_hand_back.clear()
        record = self._past.take_step(fits)
        if record:
            self.handed_back()
            if self.catching_up:
                self.catching_up.note_response()
        return record

    def hand_back_row(self, kind: str, labels: Mapping[str, object]) -> Event | None:
        """Return the row of the next trial, or None if it must be run."""
        self._frames_to_hand_back.clear()
        row = self._past.require_row(kind, labels)
        if row is not None:
            self.handed_back()
        return row

    def hand_back_verdict(self) -> Event | None:
        """Return the record of the next recheck, or None if it must be run or finished."""
        self._frames_to_hand_back.clear()
        record = self._past.take_verdict()
        if record:
            self.handed_back()
        return record

    @contextmanager
    def recheck(self) -> Iterator[None]:
        """Let a recheck run as one step. It has its own instruction, so catching up waits."""
        self._journal_frames()
        self._old_frame = None
        self._state.gaze.look_back(None)
        with self.one_step():
            yield
        self._leave_the_past()

    def first_frame(self, scene: Scene, prepare: Callable[[Scene], None]) -> Procedure[Frame]:
        """Show the first of a run of single frames between trials, or hand an old one back."""
        if old := self._hand_back_frame(scene):
            yield from self._after_old_frame(old)
            return old
        yield from self.go_live()
        prepare(scene)
        frame = yield scene
        self.among_frames = True
        self.note_frame(frame)
        # It is written at once, so that a killed run shows where it had got to.
        self._journal_frames()
        return frame

    def note_frame(self, frame: Frame) -> None:
        """Keep a single frame between trials for the journal."""
        if self._frame_log.add(frame):
            self._journal_frames()

    def go_live(self, coming: Coming | None = None) -> Procedure[None]:
        """Get ready to show a step. A resumed run's first is preceded by the catching up."""
        if self.within_step:
            return
        self._leave_the_past()
        if not self.replaying:
            yield from self._catch_up(coming)

    def after_handing_back(self) -> Procedure[None]:
        """If that was the last record, bring the procedure's time up to the present.

        It may read the time before its next step, to show something for so long. So the catching
        up comes at once, unless a new instruction may follow and take the old one's place.
        """
        if self.catching_up is None or self.replaying or self.within_step or self._past.rows_only:
            return
        signs = ("slide", "trial_start", STEP_DONE, FRAMES_SHOWN)
        first = next((e["event"] for e in self._past.unfinished if e["event"] in signs), None)
        if first in (STEP_DONE, FRAMES_SHOWN):
            self._state.gaze.look_back(None)
            yield from self._catch_up(None)
            self._look_back()
        now = self._state.frame
        self._old_frame = replace(self.frame, index=now.index, t_s=now.t_s)
        # If the run is resumed once more, the procedure must get the same time here.
        self._state.log(WENT_ON)

    def journal(self, event: str, /, **fields: object) -> None:
        """Write the record of a step between trials, unless it can never be handed back."""
        unused = self._past.rows_only and event == STEP_DONE
        if not (self.within_step or self.replaying or unused):
            self.journal_aftermath()
            self._state.log(event, **fields)

    def journal_aftermath(self) -> None:
        """Write the generators' new states and the latest input, ahead of a step's record."""
        state = self._state
        if self._past.rows_only:
            return
        if states := self._streams.changed_states():
            state.log(RANDOM_STATE, states=states)
        if self._reads_input:
            state.log(INPUT_STATE, **input_fields(state.frame), gaze_px=state.gaze.position_px)

    def begin_trial(self) -> None:
        """Note that a trial is shown, so whatever is logged from now on is new."""
        self._logged_before = []

    def log(self, event: str, fields: Mapping[str, object]) -> None:
        """Write a record of the procedure's own, unless the journal has it from before."""
        name = stored_name(event)
        self._journal_frames()
        may_repeat = event not in SHARED_EVENTS and not self.within_step
        if may_repeat and (self.passing_over or self._was_logged_before(name, fields)):
            return
        self._state.log(name, **fields)

    def handed_back(self) -> None:
        """Note that the journal has just handed a record back."""
        if self.within_step:
            # A recheck passes over its own trials, and goes on in the present.
            return
        self._shown_since = False
        self.among_frames = False
        self._frame_log = FrameLog()
        self._take_latest_frame()

    def _restore(self, aftermath: Aftermath) -> None:
        """Put the random generators, input and fixation window back as a step left them."""
        self._streams.restore(aftermath.random_states)
        self._old_inputs = aftermath.inputs
        if aftermath.fixation:
            self._fixate(aftermath.fixation["center_px"], aftermath.fixation["tolerance_px"])

    def _take_latest_frame(self) -> None:
        """Let the frame and gaze be those that the step which was handed back ended with."""
        record = self._past.latest
        if record and not self._past.rows_only:
            self._old_frame = frame_after_step(record, self._old_inputs)
            self._look_back()
        elif not self._past.replaying:
            self._old_frame = None

    def _look_back(self) -> None:
        """Give a procedure that reads its input the input at the end of the latest old step."""
        moment = self._old_inputs or self._past.latest
        if moment and self._reads_input:
            self._state.look_back(moment["t_s"], self._old_inputs)

    def _pass_over(self, name: str) -> bool:
        """Return whether the run has been through this step, and if so drop its record."""
        if self.within_step or not self._past.replaying:
            return False
        self._frames_to_hand_back.clear()
        if self._past.rows_only:
            return True
        found = self._past.take_step(lambda e: e["event"] == STEP_DONE and e["name"] == name)
        if found:
            self.handed_back()
        return found is not None

    def _hand_back_frame(self, scene: Scene) -> Frame | None:
        """Return the next of the journal's single frames, if it has one here."""
        if not self._frames_to_hand_back and (record := self._past.take_frames()):
            shown = cast(FramesShown, record)
            self._shown_since = False
            self._frames_to_hand_back += frames_of(shown, self._past.flips_s)
            if self.catching_up and not shown["responded"] and may_adapt(scene.stimuli):
                self.catching_up.note_frames(self.line, shown["t_s"] - shown["first_s"])
        if not self._frames_to_hand_back:
            return None
        self._old_frame = self._frames_to_hand_back.popleft()
        self._old_inputs = None
        if self._reads_input:
            self._state.look_back(self._old_frame.t_s)
        return self._old_frame

    def _after_old_frame(self, old: Frame) -> Procedure[None]:
        """After the last frame of a record, go on with the time that the procedure had then."""
        if self._frames_to_hand_back:
            return
        if then := self._past.latest:
            self._old_frame = replace(old, index=then["frame"], t_s=then["t_s"])
        yield from self.after_handing_back()

    def _leave_the_past(self) -> None:
        """Note that a step is about to be shown, and warn if the journal should have had it."""
        self._frames_to_hand_back.clear()
        self._journal_frames()
        if self.passing_over and not self._past.rows_only:
            warn(
                f"{self.line}: this step was run again when the run was resumed, since the event "
                "log does not hold what it came to. What follows from it may have changed."
            )
        self._shown_since = True
        self.among_frames = False
        self._old_frame = None
        self._state.gaze.look_back(None)

    def _catch_up(self, coming: Coming | None) -> Procedure[None]:
        """Show once what the participant must see again, such as an instruction or an adapter."""
        catching_up = self.catching_up
        if catching_up is None:
            return
        self.catching_up = None
        to_come = [coming] if coming else []
        for record in self._past.unfinished:
            if record["event"] == STEP_DONE and record["name"] == "present":
                to_come.append(Coming(record["line"], record["duration_s"]))
        with self.one_step(), self._streams.untouched():
            yield from catching_up.show(to_come)
        # No response that is yet to come answers these stimuli.
        self._state.judge.reset(in_trial=False)

    def _journal_frames(self) -> None:
        """Write one record of the single frames that were shown since the last record."""
        if self._frame_log.count:
            responded = self._reads_frames and self._frame_log.has_input
            # Frames that are shown while there is more to hand back would be out of order.
            if not self.replaying:
                self._state.log(FRAMES_SHOWN, **self._frame_log.fields(), responded=responded)
            self._frame_log = FrameLog()

    def _was_logged_before(self, name: str, fields: Mapping[str, object]) -> bool:
        """Return whether an earlier sitting wrote this record, and warn if with other values."""
        earlier = self._past.events if self.replaying else self._logged_before
        namesakes = [record for record in earlier if record["event"] == name]
        if not namesakes:
            return False
        values = json.loads(to_json(dict(fields))).items()
        same = [record for record in namesakes if values <= record.items()]
        if not self.replaying:
            self._logged_before.remove((same or namesakes)[0])
        # With nothing shown in between, values can differ only by the time of day.
        if same or not self._shown_since:
            return True
        warn(
            f'"{name}" was logged again with other values when the run was resumed, since the '
            "steps before it were run again. The event log has both."
        )
        return False
