"""The methods paragraph. What it says was done comes from the journal, not from the plan."""

from collections import Counter
from collections.abc import Iterable, Iterator

from ...engine.config.rig import Rig
from ...engine.frame import Event, Result
from ...engine.recording.recorded import Recorded
from ..fixation import rule_words
from .base import Report

_TRACKERS = {"eyelink": "an EyeLink", "simplegazetracker": "SimpleGazeTracker"}
_STAND_INS = {"mouse": "the mouse", "replay": "a replayed recording"}
_CAUSES = {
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


def paragraph(run: Recorded, report: Report, result: Result) -> str:
    rig, imported = report.settings.rig, result["engine_version"] is None
    sentences = [
        *(_imported(run, rig) if imported else _apparatus(run, rig, result)),
        *_gaze(run, result),
        report.methods(run, result),
        *_fixation_rule(run, result),
        *_rechecks(result.get("rechecks", [])),
        *_rejections(run.of("trial"), imported=imported),
        *_course(run, result),
    ]
    return " ".join(filter(None, sentences))


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != 1)}"


def were(count: int) -> str:
    return f"{count} {'was' if count == 1 else 'were'}"


def listed(items: Iterable[str]) -> str:
    *others, last = items
    return f"{', '.join(others)} and {last}" if others else last


def always_had_gaze(run: Recorded) -> bool:
    """Whether the observer's own eye, real or simulated, was followed from start to end."""
    sources = {sitting["gaze_source"] for sitting in run.sittings}
    return not (sources & {"none", *_STAND_INS} or _gave_up_gaze(run))


def ever_had_gaze(run: Recorded) -> bool:
    return any(sitting["gaze_source"] not in ("none", *_STAND_INS) for sitting in run.sittings)


def _gave_up_gaze(run: Recorded) -> bool:
    return _warned(run, "The run went on without gaze")


def _warned(run: Recorded, words: str) -> bool:
    """Stored journals have these facts as warnings only."""
    texts = [*run.events[0]["warnings"], *(event.get("text") for event in run.of("warning"))]
    return any(str(text).startswith(words) for text in texts)


def _apparatus(run: Recorded, rig: Rig, result: Result) -> Iterator[str]:
    display, timing = rig.display, result["timing"]
    versions = listed(dict.fromkeys(sitting["engine_version"] for sitting in run.sittings))
    kind = "a simulated display" if timing.get("stamps") == "virtual" else "a display"
    yield (
        f"Stimuli were shown with blindspot-engine {versions} on {kind} of {display.size_px[0]} "
        f"\u00d7 {display.size_px[1]} pixels ({display.size_cm[0]:g} \u00d7 "
        f"{display.size_cm[1]:g} cm) at {timing['refresh_hz']:.4g} Hz "
        f"({'measured' if timing['verified'] else 'not verified'}), viewed from "
        f"{display.distance_cm:g} cm, {'without' if set(rig.gamma.per_channel) == {1} else 'with'} "
        "gamma correction by the software."
    )
    if rig.stereo:
        means = "a stereoscope" if rig.side_by_side else "anaglyph filters"
        yield f"Each eye had a picture of its own, through {means}."


def _imported(run: Recorded, rig: Rig) -> Iterator[str]:
    display = rig.display
    size = f"{display.size_cm[0]:g} \u00d7 {display.size_cm[1]:g} cm"
    yield (
        f"The data were recorded with another tool, on a display of {display.size_px[0]} \u00d7 "
        f"{display.size_px[1]} pixels viewed from {display.distance_cm:g} cm."
    )
    if _warned(run, "The screen's size is not stored"):
        yield f"Its size is not in the files, and degrees assume {size}."
    else:
        yield f"Degrees are for a screen of {size}."
    assumed = "assume" if _warned(run, "The refresh rate is not stored") else "are for"
    yield f"Times {assumed} a refresh rate of {display.refresh_hz:.4g} Hz (not verified)."


def _gaze(run: Recorded, result: Result) -> Iterator[str]:
    if result["simulated"]:
        yield "The observer was simulated."
    calibrated = any(event.get("good") is not None for event in run.of("calibration"))
    said = dict.fromkeys(_source(sitting, calibrated=calibrated) for sitting in run.sittings)
    for words in filter(None, said):
        yield f"In part of the run, {words}." if len(said) > 1 else f"T{words[1:]}."
    if _warned(run, "The run went on after this"):
        yield "The run went on after a calibration that was poor or unconfirmed."
    if _gave_up_gaze(run):
        yield "The link to the tracker was lost, and the run went on without gaze."


def _source(sitting: Event, *, calibrated: bool) -> str:
    source = sitting["gaze_source"]
    if source == "none":
        return "the eye was not tracked"
    if source in _STAND_INS:
        return f"the eye was not tracked: {_STAND_INS[source]} stood in for gaze"
    if tracker := sitting.get("tracker"):
        how = f"calibrated with {tracker['pattern']}" if calibrated else "of unknown accuracy"
        return f"the {tracker['eye']} eye was tracked with {_TRACKERS[source]}, {how}"
    return "the eye was tracked" if source == "imported" else ""


def _fixation_rule(run: Recorded, result: Result) -> Iterator[str]:
    if (check := result.get("fixation_check")) and ever_had_gaze(run) and run.of("trial"):
        yield rule_words(check)


def _rechecks(checks: list[Event]) -> Iterator[str]:
    if checks:
        verdicts = listed(f'"{check["verdict"]}"' for check in checks)
        yield (
            f"The safe zone was rechecked during the run, in "
            f"{counted(sum(check['trials'] for check in checks), 'yes/no trial')}, with the "
            f"verdict{'s' * (len(checks) > 1)} {verdicts}."
        )


def _rejections(trials: list[Event], *, imported: bool) -> Iterator[str]:
    """Not all were repeated: a run may stop, or give a trial up."""
    judged = [trial for trial in trials if "accepted" in trial]
    if not judged:
        return
    rejected = [trial for trial in judged if not trial["accepted"]]
    of = f"Of {counted(len(judged), 'trial')}{' in the tracking files' if imported else ' in all'}"
    if not rejected:
        yield f"{of}, none was rejected."
    elif imported:
        yield f"{of}, {were(len(rejected))} rejected."
    else:
        yield f"{of}, {were(len(rejected))} rejected: {_causes(rejected, 'for')}."
    if kept := [trial for trial in judged if trial["accepted"] and trial.get("fault")]:
        yield f"Of those accepted, {len(kept)} had a fault: {_causes(kept, 'with')}."


def _causes(trials: list[Event], link: str) -> str:
    counts = Counter(str(trial["fault"]) if trial.get("fault") else None for trial in trials)
    return listed(
        f"{count} {link} {_CAUSES.get(fault) or repr(fault)}"
        for fault, count in counts.most_common()
    )


def _course(run: Recorded, result: Result) -> Iterator[str]:
    if resumed := len(result["resumed"]):
        times = "once" if resumed == 1 else f"{resumed} times"
        yield f"The run was interrupted and resumed {times}."
    if len(result.get("script", {}).get("sha256", ())) > 1:
        yield "The script was changed in between."
    if not result["complete"]:
        yield "The run was stopped before its end."
    if changes := run.protocol_changes():
        yield (
            "The protocol was edited after the run began, so this paragraph may not have the "
            f"values that were used: {'; '.join(map(str, changes))}."
        )
