"""What a participant is shown again before a resumed run goes on.

That is the latest instruction, a new wait for the scanner, the adaptation that began the block, and
what was presented since the last finished trial.
"""

from collections.abc import Callable, Collection
from dataclasses import dataclass

from ..errors import warn
from ..stimuli.scene import Procedure

Again = Callable[[], Procedure[object]]
# A presentation before a block's trials that lasts this long may well be an adaptation.
_ADAPTATION_S = 2


@dataclass(frozen=True)
class Presented:
    """A presentation between trials that a resumed run has passed over."""

    # The script's line, such as "study.py, line 12".
    line: str
    duration_s: float
    judged: bool
    only_text: bool
    show_again: Again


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

    def note_instruction(self, show_again: Again | None) -> None:
        """Note an instruction, which begins a new block. None if it need not be shown again."""
        self._instruction = show_again
        self._lead_in = []
        self._next_trial_begins_block = True

    def note_presentation(self, presented: Presented) -> None:
        self.forget_line(presented.line)
        self._recent.append(presented)

    def note_response(self) -> None:
        self._answered += self._recent
        self._recent = []

    def note_trigger(self, wait_again: Again | None) -> None:
        """Note a wait for the scanner. None if the procedure is about to wait by itself."""
        self._trigger = wait_again

    def note_trial(self, *, begins_list: bool) -> None:
        """Note a finished trial. What came before it is done with, unless it began a block."""
        lead_in = [one for one in (*self._answered, *self._recent) if not one.only_text]
        if lead_in and (begins_list or self._next_trial_begins_block):
            self._lead_in = lead_in
        self._answered = []
        self._recent = []
        self._next_trial_begins_block = False
        self._list_has_ended = False

    def note_end_of_list(self) -> None:
        self._list_has_ended = True

    def forget_line(self, line: str) -> None:
        """Note that a line presents again, which takes the place of what it presented before."""
        if self._list_has_ended:
            # The next list of trials has a lead-in of its own.
            self._lead_in = []
        self._lead_in = [one for one in self._lead_in if one.line != line]
        self._answered = [one for one in self._answered if one.line != line]

    def show(self, coming_lines: Collection[str]) -> Procedure[None]:
        """Show it all again, but for what the procedure is about to present from those lines."""
        for line in coming_lines:
            self.forget_line(line)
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
            yield from presented.show_again()


def _warn_of_adaptation(left_out: list[Presented]) -> None:
    duration_s = sum(presented.duration_s for presented in left_out)
    if duration_s >= _ADAPTATION_S:
        warn(
            f"{left_out[0].line}: the {duration_s:g} s of stimuli before these trials were not "
            "shown again when the run was resumed. For an adaptation, write "
            "present(..., judged=False), which is shown again."
        )
