"""The methods paragraph. What it says was done comes from the journal, not from the plan.

A "sitting" is the journal's record of the run's start, or of one of its resumptions. Each has its
own gaze source and version of the engine.
"""

from collections import Counter
from collections.abc import Iterable, Iterator

from ...engine.config.rig import Rig
from ...engine.frame import Event, Result
from ...engine.gaze.trackers.kinds import GAZE_SOURCE_KINDS
from ...engine.recording.recorded import Recorded
from ...engine.recording.records import TrackerCheckRecord, WarningRecord, records_of
from ..fixation import describe_fixation_check
from .base import Report

# The words for each `gaze_source` that is a tracker, and for each that only takes the place of one.
_TRACKERS = {name: kind.words for name, kind in GAZE_SOURCE_KINDS.items() if kind.is_real_tracker}
_TRACKER_SUBSTITUTES = {
    name: kind.words for name, kind in GAZE_SOURCE_KINDS.items() if kind.is_stand_in
}
_SOURCES_WITHOUT_EYE = ("none", *_TRACKER_SUBSTITUTES)
# The words for each `fault` of a trial.
_REJECTION_REASONS = {
    "fixation": "broken fixation",
    "late_frame": "a dropped frame",
    "focus": "the window's loss of focus",
    "interrupted": "an interruption",
    "withdrawn": "a response that was taken back",
    "late_press": "a press after the response window",
    "early_press": "a press before the response window",
    "gaze_lost": "lost gaze",
    "no_saccade": "no saccade in time",
    "anticipation": "an anticipatory saccade",
    "late_jump": "a jump after the saccade",
    "direction": "the saccade's direction",
    "amplitude": "the saccade's amplitude",
    None: "a cause that was not recorded",
}
_TIMES = "\u00d7"


def methods_paragraph(run: Recorded, report: Report, result: Result) -> str:
    """Return a paragraph for a paper: the apparatus, the task, and what happened in this run."""
    rig = report.settings.rig
    imported = result["engine_version"] is None
    if imported:
        apparatus = _describe_imported_apparatus(run, rig)
    else:
        apparatus = _describe_apparatus(run, rig, result)
    sentences = [
        *apparatus,
        *_describe_eye_tracking(run, result),
        report.methods(run, result),
        *_describe_fixation_rule(run, result),
        *_describe_rechecks(result.get("rechecks", [])),
        *_describe_rejections(run.of("trial"), imported=imported),
        *_describe_interruptions(run, result),
    ]
    return " ".join(sentence for sentence in sentences if sentence)


def counted(count: int, noun: str) -> str:
    """Return a count with its noun, such as "1 trial" or "3 trials"."""
    return f"{count} {noun}" if count == 1 else f"{count} {noun}s"


def were(count: int) -> str:
    """Return a count with its verb, such as "1 was" or "3 were"."""
    return f"{count} was" if count == 1 else f"{count} were"


def listed(items: Iterable[str]) -> str:
    """Return one or more items as a list in prose, such as "a, b and c"."""
    *others, last = items
    return f"{', '.join(others)} and {last}" if others else last


def always_had_gaze(run: Recorded) -> bool:
    """Return whether the observer's own eye, real or simulated, was tracked from start to end."""
    return all(map(_tracked_an_eye, run.sittings)) and not _went_on_without_gaze(run)


def ever_had_gaze(run: Recorded) -> bool:
    """Return whether the observer's own eye, real or simulated, was tracked in any sitting."""
    return any(map(_tracked_an_eye, run.sittings))


def _tracked_an_eye(sitting: Event) -> bool:
    return sitting["gaze_source"] not in _SOURCES_WITHOUT_EYE


def _went_on_without_gaze(run: Recorded) -> bool:
    return _has_warning(run, "The run went on without gaze")


def _has_warning(run: Recorded, beginning: str) -> bool:
    """Return whether one of the run's warnings has this beginning.

    Stored journals have some facts as warnings only.
    """
    later_texts = [record.get("text") for record in records_of(run.events, WarningRecord)]
    texts = [*run.events[0]["warnings"], *later_texts]
    return any(str(text).startswith(beginning) for text in texts)


def _resolution_words(rig: Rig) -> str:
    width_px, height_px = rig.display.size_px
    return f"{width_px} {_TIMES} {height_px} pixels"


def _screen_size_words(rig: Rig) -> str:
    width_cm, height_cm = rig.display.size_cm
    return f"{width_cm:g} {_TIMES} {height_cm:g} cm"


def _describe_apparatus(run: Recorded, rig: Rig, result: Result) -> Iterator[str]:
    """Yield sentences on the software and the display of a run that this program recorded."""
    timing = result["timing"]
    versions = listed(dict.fromkeys(sitting["engine_version"] for sitting in run.sittings))
    display = "a simulated display" if timing.get("stamps") == "virtual" else "a display"
    verified = "measured" if timing["verified"] else "not verified"
    with_or_without = "without" if set(rig.gamma.per_channel) == {1} else "with"
    yield (
        f"Stimuli were shown with blindspot-engine {versions} on {display} of "
        f"{_resolution_words(rig)} ({_screen_size_words(rig)}) at {timing['refresh_hz']:.4g} Hz "
        f"({verified}), viewed from {rig.display.distance_cm:g} cm, {with_or_without} gamma "
        "correction by the software."
    )
    if rig.stereo:
        device = "a stereoscope" if rig.side_by_side else "anaglyph filters"
        yield f"Each eye had a picture of its own, through {device}."


def _describe_imported_apparatus(run: Recorded, rig: Rig) -> Iterator[str]:
    """Yield sentences on the display of another tool's run, and on what had to be assumed."""
    yield (
        f"The data were recorded with another tool, on a display of {_resolution_words(rig)} "
        f"viewed from {rig.display.distance_cm:g} cm."
    )
    if _has_warning(run, "The screen's size is not stored"):
        yield f"Its size is not in the files, and degrees assume {_screen_size_words(rig)}."
    else:
        yield f"Degrees are for a screen of {_screen_size_words(rig)}."
    verb = "assume" if _has_warning(run, "The refresh rate is not stored") else "are for"
    yield f"Times {verb} a refresh rate of {rig.display.refresh_hz:.4g} Hz (not verified)."


def _describe_eye_tracking(run: Recorded, result: Result) -> Iterator[str]:
    """Yield sentences on where gaze came from, and on any trouble with the tracker."""
    if result["simulated"]:
        yield "The observer was simulated."
    calibrated = any(
        check["event"] == "calibration" and check.get("good") is not None
        for check in records_of(run.events, TrackerCheckRecord)
    )
    clauses = dict.fromkeys(
        _gaze_source_clause(sitting, calibrated=calibrated) for sitting in run.sittings
    )
    for clause in clauses:
        if not clause:
            continue
        if len(clauses) > 1:
            yield f"In part of the run, {clause}."
        else:
            yield f"{clause[0].upper()}{clause[1:]}."
    if _has_warning(run, "The run went on after this"):
        yield "The run went on after a calibration that was poor or unconfirmed."
    if _went_on_without_gaze(run):
        yield "The link to the tracker was lost, and the run went on without gaze."


def _gaze_source_clause(sitting: Event, *, calibrated: bool) -> str:
    """Return a clause on how the eye was tracked in a sitting, or "" if it was simulated."""
    source = sitting["gaze_source"]
    if source == "none":
        return "the eye was not tracked"
    if source in _TRACKER_SUBSTITUTES:
        return f"the eye was not tracked: {_TRACKER_SUBSTITUTES[source]} stood in for gaze"
    if tracker := sitting.get("tracker"):
        accuracy = f"calibrated with {tracker['pattern']}" if calibrated else "of unknown accuracy"
        return f"the {tracker['eye']} eye was tracked with {_TRACKERS[source]}, {accuracy}"
    return "the eye was tracked" if source == "imported" else ""


def _describe_fixation_rule(run: Recorded, result: Result) -> Iterator[str]:
    """Yield a sentence on the fixation check, if it was applied to an eye in any trial."""
    check = result.get("fixation_check")
    if check and ever_had_gaze(run) and run.of("trial"):
        yield describe_fixation_check(check)


def _describe_rechecks(rechecks: list[Event]) -> Iterator[str]:
    """Yield a sentence on the retests of the blind spot's safe zone, if there were any."""
    if not rechecks:
        return
    trials = counted(sum(recheck["trials"] for recheck in rechecks), "yes/no trial")
    noun = "verdicts" if len(rechecks) > 1 else "verdict"
    verdicts = listed(f'"{recheck["verdict"]}"' for recheck in rechecks)
    yield f"The safe zone was rechecked during the run, in {trials}, with the {noun} {verdicts}."


def _describe_rejections(trials: list[Event], *, imported: bool) -> Iterator[str]:
    """Yield sentences on how many trials were rejected and why, and on faults that were let pass.

    They say "rejected" and not "repeated", as a run may stop or give a trial up.
    """
    judged = [trial for trial in trials if "accepted" in trial]
    if not judged:
        return
    rejected = [trial for trial in judged if not trial["accepted"]]
    scope = "in the tracking files" if imported else "in all"
    opening = f"Of {counted(len(judged), 'trial')} {scope}"
    if not rejected:
        yield f"{opening}, none was rejected."
    elif imported:
        yield f"{opening}, {were(len(rejected))} rejected."
    else:
        yield f"{opening}, {were(len(rejected))} rejected: {_count_faults(rejected, 'for')}."
    if faulty := [trial for trial in judged if trial["accepted"] and trial.get("fault")]:
        yield f"Of those accepted, {len(faulty)} had a fault: {_count_faults(faulty, 'with')}."


def _count_faults(trials: list[Event], preposition: str) -> str:
    """Return such words as "3 for lost gaze and 1 for a dropped frame", the commonest first."""
    counts = Counter(str(trial["fault"]) if trial.get("fault") else None for trial in trials)
    return listed(
        # A study's script may give a fault of its own, which is quoted.
        f"{count} {preposition} {_REJECTION_REASONS.get(fault, repr(fault))}"
        for fault, count in counts.most_common()
    )


def _describe_interruptions(run: Recorded, result: Result) -> Iterator[str]:
    """Yield sentences on resumptions, an early stop, and edits to the script or the protocol."""
    if resumptions := len(result["resumed"]):
        times = "once" if resumptions == 1 else f"{resumptions} times"
        yield f"The run was interrupted and resumed {times}."
    script_versions = result.get("script", {}).get("sha256", ())
    if len(script_versions) > 1:
        yield "The script was changed in between."
    if not result["complete"]:
        yield "The run was stopped before its end."
    if changes := run.protocol_changes():
        yield (
            "The protocol was edited after the run began, so this paragraph may not have the "
            f"values that were used: {'; '.join(map(str, changes))}."
        )
