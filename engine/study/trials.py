"""The one trial runner: it runs each trial, judges it, journals it, and repeats a rejected one."""

import json
from collections import deque
from collections.abc import Callable, Generator, Iterable, Mapping, Sequence
from dataclasses import dataclass, field

from ..errors import InputError, warn
from ..frame import Event
from ..loop.presentation import FAULTS
from ..loop.state import RunState
from ..recording.events import STATE_CHANGED
from ..recording.folder import to_json
from ..stimuli.scene import BLANK, Procedure
from .replay import Replay
from .side_effects import SideEffects
from .waiting import Waiter

Labels = Mapping[str, object]
TrialFunction = Callable[..., Procedure[Mapping[str, object] | None]]
# Every record of the journal has these, so no trial may.
_NO_COLUMNS = ("event", "frame", "t_s", "format")
_TIMING_FAULTS = ("late_frame", "focus")


@dataclass(frozen=True)
class Rules:
    """How an experiment departs from the usual way of running a trial."""

    # The name of the record that holds its row.
    event: str = "trial"
    # The faults that reject it.
    spoilt_by: tuple[str, ...] = FAULTS
    # The most attempts for each trial, and for a whole list of them. None is no limit.
    tries: int | None = 5
    tries_in_all: int | None = None
    # After so many repeats for a late frame or lost focus, the next such trial is accepted.
    timing_repeats: int | None = None
    # Feedback or a pause, once the row is in the journal.
    after: Callable[[Event], Procedure[None]] | None = None


@dataclass
class _Planned:
    """A trial that is yet to be accepted."""

    labels: Labels
    # The numbers of its rows so far.
    rows: list[int] = field(default_factory=list)
    timing_faults: int = 0


class TrialRunner:
    """Runs trials. If it `watches` them, it notices what they change outside their results."""

    def __init__(
        self, state: RunState, waiter: Waiter, replay: Replay, *, watches: bool, dry_run: bool
    ) -> None:
        # The numbers of the rejected rows of the trial that is being run again.
        self.earlier_attempts: Sequence[int] = ()
        self._state = state
        self._waiter = waiter
        self._replay = replay
        self._watches = watches
        self._dry_run = dry_run
        self._changed_names: set[str] = set()

    def run(
        self, function: TrialFunction, order: Iterable[Labels], rules: Rules, *, is_list: bool
    ) -> Procedure[list[Event]]:
        """Run a trial for each set of labels. Return their last rows, in the order of ending."""
        state = self._state
        if state.judge.in_trial:
            raise InputError("A trial cannot hold another: call stage.trial outside its function.")
        queue = deque(map(_Planned, order))
        last_rows = []
        attempts = 0
        while queue and attempts != rules.tries_in_all:
            planned = queue.popleft()
            row = self._replay.hand_back_row(rules.event, planned.labels)
            handed_back = row is not None
            if row is None:
                row = yield from self._attempt(function, planned, rules)
            elif self._replay.catching_up:
                self._replay.catching_up.note_trial(begins_list=is_list and not attempts)
            row |= planned.labels
            planned.rows.append(state.rows)
            planned.timing_faults += row.get("fault") in _TIMING_FAULTS
            state.rows += 1
            attempts += 1
            accepted = row.get("accepted", True)
            if accepted or len(planned.rows) == rules.tries:
                last_rows.append(row)
            else:
                queue.append(planned)
            if not handed_back and not accepted and len(planned.rows) == rules.tries:
                state.log("warning", text=_given_up(rules))
            if not handed_back and rules.after:
                with self._replay.one_step():
                    yield from rules.after(row)
        if is_list and self._replay.catching_up:
            self._replay.catching_up.note_end_of_list()
        yield from self._replay.after_handing_back()
        return last_rows

    def _attempt(
        self, function: TrialFunction, planned: _Planned, rules: Rules
    ) -> Procedure[Event]:
        """Run the function once, and journal and return its row."""
        state = self._state
        yield from self._replay.go_live()
        if state.set_up_waits:
            # Trials with no pause between them would leave the experimenter's key unanswered.
            state.judge.close()
            yield BLANK
        watched = self._watches and not self._replay.within_step
        side_effects = SideEffects(function, planned.labels) if watched else None
        self.earlier_attempts = planned.rows
        self._replay.begin_trial()
        state.log("trial_start", labels=list(planned.labels))
        state.judge.reset(in_trial=True)
        with self._replay.one_step():
            steps = function(**planned.labels)
            returned = (yield from steps) if isinstance(steps, Generator) else steps
        state.yield_check.check()
        results = _results(returned, planned.labels)
        # An experiment that does not mind dropped frames measures its own times.
        timed = "late_frame" in rules.spoilt_by
        if timed:
            yield from self._waiter.see_presentations_out()
        row = {**planned.labels, **results, **self._verdict(results, planned, rules)}
        if timed:
            row |= {key: value for key, value in self._times().items() if key not in row}
        state.judge.reset(in_trial=False)
        if side_effects:
            self._tell_of(side_effects.changed_names(), function)
        self._replay.journal_aftermath()
        state.log(rules.event, **row)
        return row

    def _verdict(self, results: Event, planned: _Planned, rules: Rules) -> Event:
        """Return the columns `accepted` and `fault` of the trial that has just ended."""
        faults = [fault for fault in self._state.judge.faults() if fault in rules.spoilt_by]
        fault: object = faults[0] if faults else None
        # What the participant did wrong tells more than what the rig did, unless we broke in.
        if results.get("fault") and fault != "interrupted":
            fault = results["fault"]
        # On a machine that drops frames all the time, the run must still come to a result.
        repeated_enough = (
            rules.timing_repeats is not None and planned.timing_faults >= rules.timing_repeats
        )
        acceptable = not fault or (fault in _TIMING_FAULTS and repeated_enough)
        return {"accepted": bool(results.get("accepted", acceptable)), "fault": fault}

    def _times(self) -> Event:
        """Return the columns on the presentations' times: of those with a marker, if any has."""
        shown = self._state.judge.presentations
        if not shown:
            return {}
        chosen = [one for one in shown if one.marker is not None] or shown
        return {
            "onset_frame": chosen[0].onset.index,
            "onset_s": chosen[0].onset.t_s,
            "offset_s": (chosen[-1].offset or chosen[-1].onset).t_s,
            # The flip between two presentations belongs to both.
            "late_frames": len({flip for one in shown for flip in one.late_flips}),
        }

    def _tell_of(self, names: list[str], function: TrialFunction) -> None:
        """Journal the variables that a trial has changed, and in a dry run warn of them."""
        new_names = [name for name in names if name not in self._changed_names]
        if new_names:
            self._changed_names.update(new_names)
            trial = getattr(function, "__name__", "trial")
            self._state.log(STATE_CHANGED, function=trial, names=new_names)
            if self._dry_run:
                warn(f"This script will not resume rightly. {side_effect_words(trial, new_names)}")


def side_effect_words(function: str, names: Sequence[str]) -> str:
    """Return the sentences on what a trial's function changes outside its results."""
    listed = ", ".join(f"`{name}`" for name in names)
    return (
        f"Its function `{function}` changes {listed}, and a resumed run does not run finished "
        "trials again, so those changes are lost. Return what happened as a result of the trial, "
        "and make the change outside it."
    )


def require_storable(labels: Labels) -> None:
    """Raise `InputError` unless these labels can be columns of a trial's row."""
    _as_stored(labels, "label", (*_NO_COLUMNS, "accepted", "fault"))


def _results(returned: object, labels: Labels) -> Event:
    """Return a trial's results as a resumed run would read them, so that both go the same way."""
    if not isinstance(returned, Mapping | None):
        raise InputError(
            f"A trial's function returned a {type(returned).__name__}: expected a dictionary of "
            'results, such as {"correct": True}.'
        )
    results = _as_stored(returned or {}, "result", _NO_COLUMNS)
    given = _as_stored(labels, "label")
    for name in results.keys() & given.keys():
        if results[name] != given[name]:
            raise InputError(f"A trial has a label and a result named {name}. Rename one of them.")
    return results


def _as_stored(values: Mapping[str, object], what: str, taken: Sequence[str] = ()) -> Event:
    """Return labels or results as the journal holds them. None may have a name that is `taken`."""
    if clashes := [name for name in values if name in taken]:
        raise InputError(f"A trial's {what} cannot be named {clashes[0]}: that column is taken.")
    try:
        return dict(json.loads(to_json(dict(values))))
    except TypeError as error:
        raise InputError(
            f"A trial's {what}s must be numbers, texts, True, False, None or lists: {error}."
        ) from None


def _given_up(rules: Rules) -> str:
    return (
        f"Some trials were spoilt {rules.tries} times and given up, so their conditions have fewer "
        "accepted trials than planned. See `accepted` and `fault` in trials.csv."
    )
