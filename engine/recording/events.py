"""The names of the journal's records, and whose records are whose."""

from collections.abc import Sequence

from ..frame import Event

# The records from which a run is resumed. docs/data.md gives their fields.
PROCEDURE_START = "procedure_start"
WENT_ON = "procedure_went_on"
KEY_WAIT = "key_wait"
STEP_DONE = "step_done"
FRAMES_SHOWN = "frames_shown"
SACCADE_END = "saccade_ended"
RANDOM_STATE = "random_state"
INPUT_STATE = "input_state"
STUDY_FILE = "study_file"
MAP_GIVEN = "map_given"
STATE_CHANGED = "state_changed"
DURATION_ASKED = "duration_asked"
# The first format that has them.
FORMAT_WITH_STEPS = 5

# The records that the engine keeps for its own use, chiefly to resume a run.
BOOKKEEPING_EVENTS = frozenset(
    [
        *(PROCEDURE_START, WENT_ON, STEP_DONE, FRAMES_SHOWN, SACCADE_END, RANDOM_STATE),
        *(INPUT_STATE, STUDY_FILE, MAP_GIVEN, STATE_CHANGED, DURATION_ASKED),
    ]
)
# Only the engine writes these.
ENGINE_EVENTS = BOOKKEEPING_EVENTS | {
    *("start", "resume", "complete", "key", "key_release", KEY_WAIT, "sound", "marker"),
    *("fixate", "trial_start", "gaze_overrun", "calibration", "drift_check", "link_lost"),
    *("tracker_file", "tracker_settings", "map", "conditions", "recheck"),
}
# A procedure may write these too. They tell what is on the screen now, or cast a doubt.
SHARED_EVENTS = frozenset(["slide", "notice", "warning", "start_refused"])
# A procedure writes these to the engine. The first rejects the trial with that `onset_frame` after
# its row was written, for the reason in `fault`.
SET_ASIDE = "trial_set_aside"
DRIFT_CHECK_WANTED = "drift_check_wanted"
_OWN = "own:"


def stored_name(event: str) -> str:
    """Return the name for a procedure's record, which must never pass for the engine's."""
    return _OWN + event if event in ENGINE_EVENTS or event.startswith(_OWN) else event


def is_own(event: Event) -> bool:
    """Return whether the procedure wrote this record with `stage.log`, as data of its own."""
    return event["event"] not in ENGINE_EVENTS and event["event"] not in SHARED_EVENTS


def is_verdict(event: Event) -> bool:
    """Return whether this is a verdict of `Stage.recheck`, and no older study's own record."""
    return event["event"] == "recheck" and "zone_seen" in event


def is_recheck_trial(event: Event) -> bool:
    """Return whether this is a trial of `Stage.recheck`, which is none of the study's."""
    return event.get("section") == "recheck" and "recheck" in event


def as_logged(events: Sequence[Event]) -> list[Event]:
    """Return the journal with a procedure's records under the names that it gave them."""
    return [
        event | {"event": event["event"].removeprefix(_OWN)}
        if event["event"].startswith(_OWN)
        else event
        for event in events
    ]


def with_older_names_owned(events: Sequence[Event]) -> list[Event]:
    """Return the journal with no record of an older procedure under a name that format 5 took."""
    renamed = []
    is_older = False
    for event in events:
        if event["event"] in ("start", "resume") and "format" in event:
            is_older = event["format"] < FORMAT_WITH_STEPS
        taken = is_older and event["event"] in BOOKKEEPING_EVENTS
        renamed.append(event | {"event": stored_name(event["event"])} if taken else event)
    return renamed


def without_broken_off_trials(events: Sequence[Event]) -> list[Event]:
    """Return the journal less what was logged in each trial that an interruption broke off.

    Resuming ran that trial again, so its records would count twice.
    """
    left_out: set[int] = set()
    of_this_trial: list[int] | None = None
    for number, event in enumerate(events):
        if event["event"] == "trial_start":
            of_this_trial = []
        elif event["event"] == "trial":
            of_this_trial = None
        elif event["event"] == "resume":
            left_out.update(of_this_trial or ())
            of_this_trial = None
        elif of_this_trial is not None and is_own(event):
            of_this_trial.append(number)
    return [event for number, event in enumerate(events) if number not in left_out]


def with_trials_set_aside(events: Sequence[Event]) -> list[Event]:
    """Return the journal with each trial that was set aside marked as rejected."""
    faults = {e.get("onset_frame"): e.get("fault") for e in events if e["event"] == SET_ASIDE}
    return [
        event | {"accepted": False, "fault": faults[event["onset_frame"]]}
        if faults and event["event"] == "trial" and event.get("onset_frame", -1) in faults
        else event
        for event in events
    ]


def has_steps(events: Sequence[Event]) -> bool:
    """Return whether the run began in a format that journals the steps between its trials."""
    return not events or events[0].get("format", 0) >= FORMAT_WITH_STEPS


def can_be_handed_back(events: Sequence[Event]) -> bool:
    """Return whether the procedure, started again, would pass over all that this journal holds."""
    kinds = [event["event"] for event in events]
    if kinds.count("trial") > kinds.count("trial_start"):
        # The procedure logs its trials by hand.
        return False
    return "trial_start" in kinds or has_steps(events) or not any(map(is_own, events))
