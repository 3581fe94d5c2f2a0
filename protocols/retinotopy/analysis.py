"""The result of each scan: its triggers, its timing and the fixation task, and the warnings."""

from statistics import median

from ...engine.frame import Event, Result
from .alignment import Doubt, ScanTriggers, alignment_doubts, measure_triggers
from .attempts import Attempt, attempts_of
from .changes import differences
from .listener import box_is_serial
from .records import ScanSummary, TaskScore
from .schedule import Schedule
from .settings import RetinotopySettings

# A hit rate below this is warned of, if there were enough targets to tell.
_MIN_HIT_RATE = 0.7
_MIN_TARGETS = 5


def analyse(settings: RetinotopySettings, events: list[Event]) -> Result:
    """Return this experiment's keys of result.json, with a summary of each attempt at a scan."""
    attempts = attempts_of(settings, events)
    summaries = [summary_of(settings, attempt) for attempt in attempts]
    warnings = []
    for attempt in attempts:
        warnings += warnings_of(settings, attempt)
    return {"tr_s": settings.scanner.tr_s, "scans": summaries, "warnings": warnings}


def summary_of(settings: RetinotopySettings, attempt: Attempt) -> ScanSummary:
    schedule = Schedule(attempt.scan)
    not_aligned_because = [
        doubt.text for doubt in trigger_doubts(settings, attempt) if doubt.affects_alignment
    ]
    if not attempt.finished:
        not_aligned_because.append("it was not finished.")
    return {
        "number": attempt.start["number"],
        "type": attempt.scan.name,
        "changes": differences(settings.scans[attempt.start["entry"]], attempt.scan),
        "finished": attempt.finished,
        "timing": attempt.scan.timing,
        "zero_s": attempt.start["zero_s"],
        "planned_s": schedule.length_s,
        "length_s": attempt.length_s + settings.rig.display.delay_ms / 1000,
        "volumes": schedule.volumes(settings.scanner.tr_s),
        "aligned": not not_aligned_because,
        "not_aligned_because": not_aligned_because,
        "triggers": measure_triggers(_heard_in(settings, attempt)),
        "task": task_score(attempt),
    }


def task_score(attempt: Attempt) -> TaskScore:
    """Return the counts of the fixation task, and the median reaction time of its hits."""
    targets = attempt.targets
    reaction_times_s = [
        target["response_s"] for target in targets if target["response_s"] is not None
    ]
    return {
        "turns": len(targets),
        "hits": len(reaction_times_s),
        "false_alarms": len(attempt.false_alarms),
        "median_response_s": median(reaction_times_s) if reaction_times_s else None,
    }


def warnings_of(settings: RetinotopySettings, attempt: Attempt) -> list[str]:
    """Return the warnings on an attempt that has ended, each headed by its number and type."""
    if attempt.finished:
        texts = [doubt.text for doubt in trigger_doubts(settings, attempt)]
        score = task_score(attempt)
        if score["turns"] >= _MIN_TARGETS and score["hits"] < _MIN_HIT_RATE * score["turns"]:
            texts.append(
                f"only {score['hits']} of {score['turns']} turns of the cross were noticed."
            )
    else:
        texts = [f"a try ended after {attempt.length_s:.0f} s, and is left out of the exports."]
    return [f"Scan {attempt.start['number']} ({attempt.scan.name}): {text}" for text in texts]


def trigger_doubts(settings: RetinotopySettings, attempt: Attempt) -> list[Doubt]:
    """Return all that has been amiss with an attempt's triggers so far. Early ones come first."""
    heard = _heard_in(settings, attempt)
    doubts = []
    if early_triggers := attempt.start["early_triggers"]:
        text = (
            f"{early_triggers} triggers came before it was ready, so it did not begin at the first "
            "volume. Its events and apertures count from its own start."
        )
        doubts.append(Doubt(text, affects_alignment=True))
    if attempt.focus_losses and not box_is_serial(settings):
        when = "before" if attempt.focus_losses[0]["t_s"] <= attempt.start["t_s"] else "during"
        text = (
            f"the keyboard was lost to another window {when} the scan (the window lost focus), so "
            "triggers and responses may have gone there."
        )
        doubts.append(Doubt(text, affects_alignment=False))
    doubts += alignment_doubts(heard, measure_triggers(heard), finished=attempt.finished)
    if attempt.finished and not heard.follows_triggers and _stopped_too_soon(attempt, heard):
        text = "the run was stopped too soon to tell whether the scanner went on."
        doubts.append(Doubt(text, affects_alignment=True))
    return doubts


def _stopped_too_soon(attempt: Attempt, heard: ScanTriggers) -> bool:
    """Return whether Esc came more than two frames before a further trigger would have."""
    cutoff_s = heard.zero_s + heard.volumes * heard.tr_s - 2 * heard.frame_s
    return any(
        event.get("key") == "escape" and event["t_s"] < cutoff_s for event in attempt.after_end
    )


def _heard_in(settings: RetinotopySettings, attempt: Attempt) -> ScanTriggers:
    """Gather an attempt's triggers, and count the volumes that should have sent one by now."""
    tr_s = settings.scanner.tr_s
    # A volume counts once a tenth of it has passed. The trigger of one that would begin on the
    # last frames may come after them.
    volumes_so_far = int(attempt.length_s / tr_s + 0.9)
    return ScanTriggers(
        triggers=attempt.triggers,
        after_end_s=[
            event["t_s"] for event in attempt.after_end if event["event"] == "idle_trigger"
        ],
        zero_s=attempt.start["zero_s"],
        volumes=min(Schedule(attempt.scan).volumes(tr_s), volumes_so_far),
        tr_s=tr_s,
        frame_s=1 / settings.rig.display.refresh_hz,
        follows_triggers=attempt.scan.timing == "triggers",
    )
