"""What a resumed run has done already: the journal's records that are to be handed back.

A resumed procedure runs from its start. Each of its steps gets the record of what that step came to
the first time, until none is left. The last one is always a result: a trial or a response. What
came after that is done again.
"""

import json
import math
from collections import deque
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from ..errors import InputError
from ..frame import Event
from ..gaze.stored import StoredGaze
from ..geometry import Floats
from .events import (
    FRAMES_SHOWN,
    INPUT_STATE,
    KEY_WAIT,
    PROCEDURE_START,
    RANDOM_STATE,
    STEP_DONE,
    WENT_ON,
    has_steps,
    is_own,
    is_recheck_trial,
    is_verdict,
)
from .folder import to_json

# The records that show that a procedure has gone on to another step.
_STEP_SIGNS = ("slide", "trial_start", STEP_DONE, KEY_WAIT)
_SAME_WITHIN = 1e-6
_NO_FLIPS = np.empty(0)


@dataclass
class Aftermath:
    """What a step left behind besides its result, and the procedure may go on to use."""

    # The state of each random generator that had changed by its end.
    random_states: dict[str, str] = field(default_factory=dict)
    # The record of the keys, the mouse and gaze at its end.
    inputs: Event | None = None
    # The record of the last `fixate` within a trial.
    fixation: Event | None = None


@dataclass
class _Done:
    """A finished step, with its record and that record's place in the journal."""

    record: Event
    place: int
    aftermath: Aftermath
    # If a resumed run has gone on from this step, the record of when it did.
    went_on: Event | None = None


class Past:
    """The journal of a resumed run. That of a new run is empty.

    `rows` are the kinds of record that close a trial. With `rows_only`, or in a run that began
    before format 5, nothing but those and the keys pressed between them is handed back.
    """

    def __init__(
        self,
        events: Sequence[Event] = (),
        rows: Collection[str] = ("trial",),
        next_frame: int = 0,
        next_s: float = 0.0,
        *,
        flips_s: Floats = _NO_FLIPS,
        gaze: StoredGaze | None = None,
        rows_only: bool = False,
    ) -> None:
        self.events = events
        self.next_frame = next_frame
        self.next_s = next_s
        # The time of each frame, as far as frames.npy has it.
        self.flips_s = flips_s
        self.gaze = gaze
        self.rows_only = rows_only or not has_steps(events)
        # Gets what each step left behind, as its record is handed back.
        self.restore: Callable[[Aftermath], None] = lambda aftermath: None
        # The record that has the frame and time at which the procedure stands.
        self.latest: Event | None = None
        self._rows = rows
        self._ahead = deque(self._finished_steps())
        # The records after the last result, whose steps will be done again.
        self.unfinished = events[self._ahead[-1].place + 1 :] if self._ahead else events
        if self._ahead:
            before = events[: self._ahead[0].place]
            self.latest = next((e for e in reversed(before) if e["event"] == PROCEDURE_START), None)

    @property
    def replaying(self) -> bool:
        """Whether the procedure has yet to come to the place of its interruption."""
        return bool(self._ahead)

    def take_row(self, kind: str, labels: Mapping[str, object]) -> Event | None:
        """Hand back the next trial's row, if it is of that kind and has those labels."""
        place = self._next_row()
        if place is None or _difference(self._ahead[place].record, {"event": kind, **labels}):
            return None
        record = self._hand_back(place)
        return {key: value for key, value in record.items() if key not in ("event", "frame", "t_s")}

    def require_row(self, kind: str, labels: Mapping[str, object]) -> Event | None:
        """Hand back the next trial's row, which must have those labels. None if none is left."""
        place = self._next_row()
        if place is None:
            if self._ahead:
                # The procedure has passed by the last responses.
                self._hand_back(len(self._ahead) - 1)
            return None
        if difference := _difference(self._ahead[place].record, {"event": kind, **labels}):
            raise InputError(
                f"The run cannot be resumed: its journal has {difference}. Was the protocol or "
                "one of its files changed? Or does the order of the trials depend on the time, on "
                "the order of a set, or on a random generator that is not from stage.rng?"
            )
        return self.take_row(kind, labels)

    def take_step(self, fits: Callable[[Event], bool]) -> Event | None:
        """Hand back the next record that `fits`, unless another result comes before it."""
        for place, done in enumerate(self._ahead):
            if fits(done.record):
                return self._hand_back(place)
            if self._is_result(done.record):
                break
        return None

    def take_frames(self) -> Event | None:
        """Hand back the next record, if it is one of single frames."""
        if self._ahead and self._ahead[0].record["event"] == FRAMES_SHOWN:
            return self._hand_back(0)
        return None

    def take_verdict(self) -> Event | None:
        """Hand back the verdict of the recheck that comes next, passing over its trials."""
        for place, done in enumerate(self._ahead):
            if is_verdict(done.record):
                return self._hand_back(place)
            if self._is_result(done.record) and not is_recheck_trial(done.record):
                break
        return None

    def own_records_again(self) -> list[Event]:
        """Return what the procedure logged after its last result, outside any trial."""
        records = []
        in_trial = False
        for event in self.unfinished:
            if event["event"] in ("trial_start", "resume"):
                in_trial = event["event"] == "trial_start"
            elif is_own(event) and not in_trial:
                records.append(event)
        return records

    def _next_row(self) -> int | None:
        rows = (n for n, done in enumerate(self._ahead) if done.record["event"] in self._rows)
        return next(rows, None)

    def _hand_back(self, place: int) -> Event:
        """Return the record at that place in the queue, and drop those before it."""
        for _ in range(place + 1):
            done = self._ahead.popleft()
            self.restore(done.aftermath)
        self.latest = done.went_on or done.record
        return done.record

    def _is_result(self, record: Event) -> bool:
        """Return whether a record holds something that the participant did, and need not redo."""
        if record["event"] in self._rows or is_verdict(record):
            return True
        if self.rows_only:
            return False
        if record["event"] == KEY_WAIT:
            # A scan that has no finished trial is simply begun again.
            return not record.get("trigger")
        return record["event"] == STEP_DONE and "result" in record

    def _finished_steps(self) -> list[_Done]:
        """Return every step up to the last result. Each interruption voids those since one."""
        step_kinds = (KEY_WAIT,) if self.rows_only else (KEY_WAIT, STEP_DONE, FRAMES_SHOWN)
        finished: list[_Done] = []
        since_result: list[_Done] = []
        aftermath = Aftermath()
        in_trial = False
        # Single frames in which the participant did something are a result too, such as an
        # adjustment, once the procedure has logged something or gone on to another step.
        frames_had_input = False
        for place, event in enumerate(self.events):
            kind = event["event"]
            if frames_had_input and (kind in _STEP_SIGNS or is_own(event)):
                finished += since_result
                since_result = []
                frames_had_input = False
            if kind == "resume":
                since_result = []
                aftermath = Aftermath()
                in_trial = frames_had_input = False
            elif kind == "trial_start":
                in_trial = True
            elif kind == "fixate" and in_trial and not self.rows_only:
                aftermath.fixation = event
            elif kind == RANDOM_STATE:
                aftermath.random_states |= event["states"]
            elif kind == INPUT_STATE:
                aftermath.inputs = event
            elif kind == WENT_ON and finished:
                finished[-1].went_on = event
            elif kind in step_kinds or self._is_result(event):
                since_result.append(_Done(event, place, aftermath))
                aftermath = Aftermath()
                in_trial = False
                frames_had_input |= kind == FRAMES_SHOWN and event["responded"]
                if self._is_result(event):
                    finished += since_result
                    since_result = []
        return finished


def _difference(record: Event, wanted: Mapping[str, object]) -> str | None:
    """Return the first wanted value that the record does not have, in words."""
    for key, value in json.loads(to_json(wanted)).items():
        if not _same(record.get(key), value):
            return f"{key} = {record.get(key)} where its protocol leads to {value}"
    return None


def _same(found: object, value: object) -> bool:
    if isinstance(found, float) and isinstance(value, float):
        return math.isclose(found, value, rel_tol=0, abs_tol=_SAME_WITHIN)
    if isinstance(found, list) and isinstance(value, list) and len(found) == len(value):
        return all(map(_same, found, value))
    return found == value
