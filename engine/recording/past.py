"""What a resumed run has done already, and whose records in a journal are whose."""

import json
import math
from collections import deque
from collections.abc import Collection, Mapping, Sequence
from typing import Any

from ..errors import InputError
from ..frame import Event
from .folder import to_json

ENGINE_EVENTS = frozenset(
    [
        *("start", "resume", "complete", "key", "key_release", "key_wait", "sound", "marker"),
        *("fixate", "trial_start", "gaze_overrun", "calibration", "drift_check", "link_lost"),
        *("tracker_file", "tracker_settings", "map", "conditions", "recheck"),
    ]
)
# Those that a procedure may write too. They tell what is on the screen now, or cast a doubt.
SHARED_EVENTS = frozenset(["slide", "notice", "warning", "start_refused"])
# A procedure writes these to the engine. The first rejects the trial with that `onset_frame` after
# its row was written, for the reason in `fault`.
SET_ASIDE = "trial_set_aside"
DRIFT_CHECK_WANTED = "drift_check_wanted"
_OWN = "own:"


def stored_name(event: str) -> str:
    """A procedure's record must never pass for the engine's."""
    return _OWN + event if event in ENGINE_EVENTS or event.startswith(_OWN) else event


def is_verdict(event: Event) -> bool:
    """Of `Stage.recheck`. In an older journal, a "recheck" is the procedure's own record."""
    return event["event"] == "recheck" and "zone_seen" in event


def as_logged(events: Sequence[Event]) -> list[Event]:
    """The journal with a procedure's records under the names that it gave them."""
    return [
        event | {"event": event["event"].removeprefix(_OWN)}
        if event["event"].startswith(_OWN)
        else event
        for event in events
    ]


def with_trials_set_aside(events: Sequence[Event]) -> list[Event]:
    """The journal with each trial that was set aside marked as rejected."""
    faults = {e.get("onset_frame"): e.get("fault") for e in events if e["event"] == SET_ASIDE}
    return [
        event | {"accepted": False, "fault": faults[event["onset_frame"]]}
        if faults and event["event"] == "trial" and event.get("onset_frame", -1) in faults
        else event
        for event in events
    ]


def run_by_the_runner(events: Sequence[Event]) -> bool:
    """Whether the procedure, started again, would pass over all that this journal holds."""
    kinds = [event["event"] for event in events]
    if started := kinds.count("trial_start"):
        return kinds.count("trial") <= started
    return set(kinds) <= ENGINE_EVENTS | SHARED_EVENTS


class Past:
    """`steps` are the kinds of record that close a trial."""

    def __init__(
        self,
        events: Sequence[Event] = (),
        steps: Collection[str] = ("trial",),
        next_frame: int = 0,
        next_s: float = 0.0,
    ) -> None:
        self.events, self.next_frame, self.next_s = events, next_frame, next_s
        self._ahead = deque(event for event in events if event["event"] in steps)

    @property
    def replaying(self) -> bool:
        """Whether the procedure has yet to come to the place of its interruption."""
        return bool(self._ahead)

    def take(self, kind: str, labels: Mapping[str, Any]) -> Event | None:
        """The next step of the journal, if it is of that kind and has those labels."""
        if not self._ahead or self._differs({"event": kind, **labels}):
            return None
        event = self._ahead.popleft()
        return {key: value for key, value in event.items() if key not in ("event", "frame", "t_s")}

    def recall(self, kind: str, labels: Mapping[str, Any]) -> Event | None:
        """The same, where the next step must be the one that the procedure has come to."""
        if self._ahead and (difference := self._differs({"event": kind, **labels})):
            raise InputError(
                f"The run cannot be resumed: its journal has {difference}. Was the protocol "
                "changed, or does the procedure draw random numbers that are not from stage.rng?"
            )
        return self.take(kind, labels)

    def _differs(self, wanted: Mapping[str, Any]) -> str | None:
        for key, value in json.loads(to_json(wanted)).items():
            if not _same(found := self._ahead[0].get(key), value):
                return f"{key} = {found} where its protocol leads to {value}"
        return None


def _same(found: object, value: object) -> bool:
    if isinstance(found, float) and isinstance(value, float):
        return math.isclose(found, value, rel_tol=0, abs_tol=1e-6)
    if isinstance(found, list) and isinstance(value, list) and len(found) == len(value):
        return all(map(_same, found, value))
    return found == value
