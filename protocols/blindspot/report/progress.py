"""Where a run stands and how long it has to go, from its journal."""

from collections import Counter
from itertools import pairwise
from statistics import median

from ....analysis.report.base import Progress
from ....engine.frame import Event
from ..clicks import open_path
from ..plan import Plan, planned_trials
from ..settings import TrialTable

SECTION_NAMES = {
    "staircase": "Staircases",
    "adaptive": "Adaptive",
    "recheck": "Recheck",
    "scaling": "Scaling",
    "heat_map": "Heat map",
}
# Medians of Experiment 2 of Ling et al. (2021): 1.7 minutes a path, and about 2.2 s a trial.
_ROUND_TRIP_S = 35
# What a trial takes beyond its stimulus and its pause.
_START_AND_RESPONSE_S = 1.4
# From one probe to the next in the task of perimetry, in simulation.
_PROBE_INTERVAL_S = 1.25
# The participant's own pace is taken from the latest trials: at least and at most this many.
_MIN_PACE_TRIALS = 6
_MAX_PACE_TRIALS = 30


def timing_of(plan: Plan, section: str) -> TrialTable:
    """Return the settings that time a section's trials. A recheck uses the adaptive map's."""
    table: TrialTable = getattr(plan.settings, "adaptive" if section == "recheck" else section)
    return table


def progress(plan: Plan, events: list[Event]) -> Progress:
    """Return the stage that the run has reached, and an estimate of the seconds that are left."""
    event_counts = Counter(event["event"] for event in events)
    if event_counts["complete"]:
        return Progress("Done", left_s=0)

    trials = [event for event in events if event["event"] == "trial" and event["accepted"]]
    done = Counter(trial["section"] for trial in trials)
    planned = planned_trials(plan)
    if event_counts["adaptive_done"]:
        # The model may have stopped short of its planned number.
        del planned[plan.settings.method]
    trials_left_s = sum(
        max(0, count - done[section]) * _seconds_per_trial(plan, section, trials)
        for section, count in planned.items()
    )
    if plan.settings.has_paths and not event_counts["border_done"]:
        return _progress_of_paths(plan, events, event_counts, trials_left_s)
    for section, count in planned.items():
        if done[section] < count:
            return Progress(f"{SECTION_NAMES[section]}: {done[section]} of {count}", trials_left_s)
    return Progress("Last trials", left_s=0)


def _progress_of_paths(
    plan: Plan, events: list[Event], event_counts: Counter[str], trials_left_s: float
) -> Progress:
    """Return the progress while the participant is still clicking the border, before any trial."""
    border = plan.settings.border
    paths_done = event_counts["path"]
    path_count = max(plan.path_count, paths_done + 1)
    click_count = 0
    if under_way := open_path(events, plan.px_per_deg_at_blind_spot):
        _, clicks = under_way
        click_count = len(clicks)
    paths_left = path_count - paths_done - min(1, click_count / border.clicks_per_path)
    left_s = trials_left_s + paths_left * border.round_trips * _ROUND_TRIP_S
    if not event_counts["path_start"]:
        return Progress("Set-up and instructions", left_s)
    return Progress(
        f"Path {paths_done + 1} of {path_count}: {click_count} of {border.clicks_per_path} clicks",
        left_s,
    )


def _seconds_per_trial(plan: Plan, section: str, trials: list[Event]) -> float:
    """Return this participant's recent pace, or a typical pace until there are enough trials."""
    if len(trials) >= _MIN_PACE_TRIALS:
        times_s = [trial["t_s"] for trial in trials[-_MAX_PACE_TRIALS:]]
        return float(median(later - earlier for earlier, later in pairwise(times_s)))
    if section == "adaptive" and plan.settings.is_perimetry:
        return _PROBE_INTERVAL_S
    timing = timing_of(plan, section)
    return timing.duration_s + timing.pause_s + _START_AND_RESPONSE_S
