"""What a participant is shown again before a resumed run goes on.

That is the latest instruction, a new wait for the scanner, the adaptation that began the block, and
what was presented since the last finished trial.
"""

from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass
from types import CellType, FunctionType
from typing import NamedTuple

from ..errors import warn
from ..stimuli.scene import Procedure
from ..stimuli.shapes import Bullseye, Text
from .drawing import Changing

Again = Callable[[], Procedure[object]]
# A presentation before a block's trials that lasts this long may well be an adaptation.
_ADAPTATION_S = 2
# One that is shorter than this proportion of an earlier one from its line only tops that up.
_TOP_UP = 0.5


class Coming(NamedTuple):
    """A presentation that the procedure makes, by its line, such as "study.py, line 12"."""

    line: str
    duration_s: float


@dataclass(frozen=True)
class Presented:
    """A presentation between trials that a resumed run has passed over."""

    line: str
    duration_s: float
    judged: bool
    may_adapt: bool
    # None for single frames, which cannot be shown again.
    show_again: Again | None


def may_adapt(stimuli: Iterable[object]) -> bool:
    """Return whether there is more to see than words and a fixation target."""
    return not all(isinstance(stimulus, Text | Bullseye) for stimulus in stimuli)


def as_it_is_now(stimulus: Changing) -> Changing:
    """Return a stimulus for later. A function of time gets copies of the variables that it uses."""
    if not isinstance(stimulus, FunctionType):
        return stimulus
    cells = []
    for cell in stimulus.__closure__ or ():
        cells.append(CellType())
        # A cell is empty until its variable is assigned.
        with suppress(ValueError):
            cells[-1].cell_contents = cell.cell_contents
    variables = dict(stimulus.__globals__)
    copy = FunctionType(stimulus.__code__, variables, None, stimulus.__defaults__, tuple(cells))
    copy.__kwdefaults__ = stimulus.__kwdefaults__
    return copy


class CatchingUp:
    """Remembers, while records are handed back, what the participant will need to see again."""

    def __init__(self) -> None:
        self._instruction: Again | None = None
        self._trigger: Again | None = None
        # What was presented before the first trial of the block, such as an adapter.
        self._lead_in: list[Presented] = []
        # What was presented since the last trial: before a response, and after the last one.
        self._answered: list[Presented] = []
        self._recent: list[Presented] = []
        self._next_trial_begins_block = True
        self._list_has_ended = False
        # The script makes trials of its own, by going round presentations and responses.
        self._loops_over_responses = False

    def note_instruction(self, show_again: Again | None) -> None:
        """Note an instruction, which begins a new block. None if it need not be shown again."""
        self._instruction = show_again
        self._lead_in = []
        self._answered = []
        self._next_trial_begins_block = True
        self._loops_over_responses = False

    def note_presentation(self, presented: Presented) -> None:
        self._make_way_for(Coming(presented.line, presented.duration_s))
        self._recent.append(presented)

    def note_frames(self, line: str, duration_s: float) -> None:
        """Note single frames that showed a stimulus, and took no response."""
        frames = Presented(line, duration_s, judged=True, may_adapt=True, show_again=None)
        self.note_presentation(frames)

    def note_response(self) -> None:
        if not self._loops_over_responses:
            self._answered += self._recent
        self._recent = []
        self._end_lead_in_with_its_list()

    def note_trigger(self, wait_again: Again | None) -> None:
        """Note a wait for the scanner. None if the procedure is about to wait by itself."""
        self._trigger = wait_again

    def note_trial(self, *, begins_list: bool) -> None:
        """Note a finished trial. What came before it is done with, unless it began a block."""
        lead_in = [one for one in (*self._answered, *self._recent) if one.may_adapt]
        if lead_in and (begins_list or self._next_trial_begins_block):
            self._lead_in = lead_in
        self._answered = []
        self._recent = []
        self._next_trial_begins_block = False
        self._list_has_ended = False
        self._loops_over_responses = False

    def note_end_of_list(self) -> None:
        self._list_has_ended = True

    def show(self, to_come: Iterable[Coming]) -> Procedure[None]:
        """Show it all again, but for what the procedure is about to present anew by itself."""
        for coming in to_come:
            self._make_way_for(coming)
        if self._instruction:
            yield from self._instruction()
        if self._trigger:
            warn(
                "The scan that the last trigger began was interrupted, so the run waited for a "
                "new trigger. The later trials belong to a new scan, and times that the script "
                "counts from the earlier trigger are wrong for them."
            )
            yield from self._trigger()
        _warn_of_adaptation([one for one in self._lead_in if one.judged])
        lead_in = [one for one in self._lead_in if not one.judged]
        for presented in (*lead_in, *self._answered, *self._recent):
            if presented.show_again:
                yield from presented.show_again()

    def _make_way_for(self, coming: Coming) -> None:
        """Forget what a presentation takes the place of: what its line has presented before."""
        self._end_lead_in_with_its_list()
        self._lead_in = [
            one
            for one in self._lead_in
            if one.line != coming.line or coming.duration_s < _TOP_UP * one.duration_s
        ]
        if any(one.line == coming.line for one in self._answered):
            self._answered = []
            self._loops_over_responses = True

    def _end_lead_in_with_its_list(self) -> None:
        """Forget the lead-in if a step follows its list of trials, and so begins another block."""
        if self._list_has_ended:
            self._lead_in = []


def _warn_of_adaptation(left_out: list[Presented]) -> None:
    duration_s = sum(presented.duration_s for presented in left_out)
    if duration_s >= _ADAPTATION_S:
        warn(
            f"{left_out[0].line}: the {duration_s:.0f} s of stimuli before these trials were not "
            "shown again when the run was resumed. For an adaptation, write "
            "present(..., judged=False), which is shown again."
        )
