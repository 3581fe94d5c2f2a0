"""The one trial runner: it orders, judges, repeats, journals and resumes."""

import json
from collections import deque
from collections.abc import Callable, Generator, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from ..errors import InputError
from ..frame import Event
from ..loop.presentation import FAULTS
from ..loop.state import RunState
from ..recording.folder import to_json
from ..stimuli.scene import Procedure, Scene

TrialFunction = Callable[..., Procedure[Mapping[str, Any] | None]]
_NO_COLUMNS = ("event", "frame", "t_s", "format")


@dataclass(frozen=True)
class Rules:
    """How an experiment departs from the usual way of running a trial."""

    event: str = "trial"
    spoilt_by: tuple[str, ...] = FAULTS
    # For each trial, and for a whole list of them. None is no limit.
    tries: int | None = 5
    tries_in_all: int | None = None
    # After so many repeats for a late frame or lost focus, the next such trial is accepted.
    timing_repeats: int | None = None
    # Feedback or a pause, once the row is in the journal.
    after: Callable[[Event], Procedure[None]] | None = None


@dataclass
class _Planned:
    labels: Mapping[str, Any]
    # The numbers of its rows so far.
    rows: list[int] = field(default_factory=list)
    timing_faults: int = 0


class TrialRunner:
    """`before` runs ahead of each trial that is shown, with the numbers of its spoilt rows."""

    def __init__(self, state: RunState, before: Callable[[Sequence[int]], Procedure[None]]) -> None:
        self._state, self._before = state, before
        self.in_trial = False
        # Of rows so far, spoilt and recalled ones included.
        self.count = 0
        # The latest scene that may be shown for longer.
        self.resting = Scene()

    def run(
        self, function: TrialFunction, order: Iterable[Mapping[str, Any]], rules: Rules
    ) -> Procedure[list[Event]]:
        """The last row of each trial, in the order in which they ended."""
        if self.in_trial:
            raise InputError("A trial cannot hold another: call stage.trial outside its function.")
        queue, rows, tries = deque(map(_Planned, order)), [], 0
        for planned in queue:
            _as_stored(planned.labels, "label", (*_NO_COLUMNS, "accepted", "fault"))
        while queue and tries != rules.tries_in_all:
            planned = queue.popleft()
            row = self._state.past.recall(rules.event, planned.labels)
            recalled = row is not None
            if row is None:
                row = yield from self._attempt(function, planned, rules)
            row |= planned.labels
            planned.rows.append(self.count)
            self.count, tries = self.count + 1, tries + 1
            planned.timing_faults += row.get("fault") in ("late_frame", "focus")
            if row.get("accepted", True) or len(planned.rows) == rules.tries:
                rows.append(row)
            else:
                queue.append(planned)
            if not recalled:
                if len(planned.rows) == rules.tries and not row["accepted"]:
                    self._state.log("warning", text=_given_up(rules))
                if rules.after:
                    yield from rules.after(row)
        return rows

    def _attempt(
        self, function: TrialFunction, planned: _Planned, rules: Rules
    ) -> Procedure[Event]:
        state, judge = self._state, self._state.judge
        yield from self._before(planned.rows)
        state.log("trial_start", labels=list(planned.labels))
        judge.reset(in_trial=True)
        self.in_trial = True
        steps = function(**planned.labels)
        returned = (yield from steps) if isinstance(steps, Generator) else steps
        state.yield_check.check()
        results = _results(returned, planned.labels)
        if timed := "late_frame" in rules.spoilt_by:
            while judge.presentations and not (last := judge.presentations[-1]).over:
                yield self.resting if last.offset else Scene(timed=True)
        # What the participant did wrong tells more than what the rig did, unless we broke in.
        faults = [fault for fault in judge.faults() if fault in rules.spoilt_by]
        faults.insert("interrupted" in faults, results.get("fault"))  # type: ignore[arg-type]
        fault = next(filter(None, faults), None)
        # On a machine that drops frames all the time, the run must still come to a result.
        tolerated = fault in ("late_frame", "focus") and (
            rules.timing_repeats is not None and planned.timing_faults >= rules.timing_repeats
        )
        accepted = bool(results.get("accepted", not fault or tolerated))
        row = {**planned.labels, **results, "accepted": accepted, "fault": fault}
        row |= {key: value for key, value in self._times().items() if timed and key not in row}
        judge.reset(in_trial=False)
        self.in_trial = False
        state.log(rules.event, **row)
        return row

    def _times(self) -> Event:
        """Those of the presentations with a marker, if any has one."""
        shown = self._state.judge.presentations
        if not (own := [one for one in shown if one.marker is not None] or shown):
            return {}
        return {
            "onset_frame": own[0].onset.index,
            "onset_s": own[0].onset.t_s,
            "offset_s": (own[-1].offset or own[-1].onset).t_s,
            "late_frames": sum(one.late_frames for one in shown),
        }


def _results(returned: object, labels: Mapping[str, Any]) -> Event:
    """As a resumed run would read them, so that both go the same way."""
    if not isinstance(returned, Mapping | None):
        raise InputError(
            f"A trial's function returned a {type(returned).__name__}: expected a dictionary of "
            'results, such as {"correct": True}.'
        )
    results, given = _as_stored(returned or {}, "result", _NO_COLUMNS), _as_stored(labels, "label")
    for name in results.keys() & given.keys():
        if results[name] != given[name]:
            raise InputError(f"A trial has a label and a result named {name}. Rename one of them.")
    return results


def _as_stored(values: Mapping[str, Any], what: str, taken: Sequence[str] = ()) -> Event:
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
