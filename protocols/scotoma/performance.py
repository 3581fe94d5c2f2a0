"""How well the participant did a scotoma run's task: accuracy, reaction time and threshold."""

from statistics import median

from ...engine.frame import Event, Result
from . import tasks
from .settings import ScotomaSettings


def accepted_trials(events: list[Event]) -> list[Event]:
    return [event for event in events if event["event"] == "trial" and event["accepted"]]


def task_performance(settings: ScotomaSettings, events: list[Event]) -> Result:
    """Return the keys of `result.json` that need only the responses, and not the gaze.

    The median reaction time is that of the correct trials. `staircase` is None in a search, and
    `logmar` is None unless an acuity task gave a threshold. `share_correct` is the proportion
    correct, and `unanswered` counts the trials that timed out.
    """
    trials = accepted_trials(events)
    correct_times_s = [trial["response_s"] for trial in trials if trial["correct"]]
    result: Result = {
        "task": settings.task,
        "share_correct": len(correct_times_s) / len(trials) if trials else None,
        "median_response_s": median(correct_times_s) if correct_times_s else None,
        "unanswered": sum(trial["answer"] is None for trial in trials),
        "staircase": None,
        "logmar": None,
        "warnings": [],
    }
    staircase = tasks.staircase(settings)
    if staircase is None:
        return result

    # Replaying the responses gives the levels that the run had.
    for trial in trials:
        staircase.record(trial["correct"])
    threshold, reason = staircase.threshold()
    result["staircase"] = {
        "levels": staircase.levels,
        "correct": [trial["correct"] for trial in trials],
        "reversals": staircase.reversals,
        "threshold": threshold,
    }
    if threshold is None:
        result["warnings"].append(f"No threshold: {reason}.")
    elif settings.task == "acuity":
        result["logmar"] = tasks.logmar(threshold)
    return result
