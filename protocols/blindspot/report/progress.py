"""Where a run stands and how long it has to go, from its journal."""

from collections import Counter
from itertools import pairwise
from statistics import median

from ....analysis.report.base import Progress
from ....engine.frame import Event
from ..clicks import open_path
from ..plan import Plan, planned_trials
from ..settings import TrialTable

# Medians of Experiment 2 of Ling et al. (2021): 1.7 minutes a path, and about 2.2 s a trial.
_ROUND_TRIP_S = 35
_START_AND_ANSWER_S = 1.4
# From one probe to the next in the task of perimetry, in simulation.
_PROBE_INTERVAL_S = 1.25
SECTION_NAMES = {
    "staircase": "Staircases",
    "adaptive": "Adaptive",
    "recheck": "Recheck",
    "scaling": "Scaling",
    "heat_map": "Heat map",
}


def timing_of(plan: Plan, section: str) -> TrialTable:
    table: TrialTable = getattr(plan.settings, "adaptive" if section == "recheck" else section)
    return table


def progress(plan: Plan, events: list[Event]) -> Progress:
    kinds = Counter(event["event"] for event in events)
    if kinds["complete"]:
        return Progress("Done", 0)
    trials = [event for event in events if event["event"] == "trial" and event["accepted"]]
    done = Counter(trial["section"] for trial in trials)
    planned = planned_trials(plan)
    if kinds["adaptive_done"]:
        planned.pop(plan.settings.method)
    left_s = sum(
        max(0, count - done[section]) * _trial_s(plan, section, trials)
        for section, count in planned.items()
    )
    if kinds["border_done"] or not plan.settings.has_paths:
        unfinished = [section for section, count in planned.items() if done[section] < count]
        if not unfinished:
            return Progress("Last trials", 0)
        section = unfinished[0]
        return Progress(f"{SECTION_NAMES[section]}: {done[section]} of {planned[section]}", left_s)
    wanted = plan.settings.border.clicks_per_path
    paths = max(plan.path_count, kinds["path"] + 1)
    path = open_path(events, plan.px_per_deg_at_blind_spot)
    clicks = len(path[1]) if path else 0
    paths_left = paths - kinds["path"] - min(1, clicks / wanted)
    left_s += paths_left * plan.settings.border.round_trips * _ROUND_TRIP_S
    if not kinds["path_start"]:
        return Progress("Set-up and instructions", left_s)
    return Progress(f"Path {kinds['path'] + 1} of {paths}: {clicks} of {wanted} clicks", left_s)


def _trial_s(plan: Plan, section: str, trials: list[Event]) -> float:
    """This participant's recent pace, once there is one."""
    if len(trials) < 6:
        if section == "adaptive" and plan.settings.is_perimetry:
            return _PROBE_INTERVAL_S
        timing = timing_of(plan, section)
        return timing.duration_s + timing.pause_s + _START_AND_ANSWER_S
    recent = trials[-30:]
    return float(median(b["t_s"] - a["t_s"] for a, b in pairwise(recent)))
