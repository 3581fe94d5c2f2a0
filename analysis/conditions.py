"""A study's results by condition, from the rows of the trial runner."""

import json
from collections import Counter
from collections.abc import Sequence
from statistics import fmean, median, stdev
from typing import Literal, TypedDict

from ..engine.frame import Event
from ..engine.recording.events import is_recheck_trial

# The trial runner adds these to every row, so they are no measures of the study's.
_RUNNER_COLUMNS = {
    "event",
    "frame",
    "t_s",
    "accepted",
    "fault",
    "onset_frame",
    "onset_s",
    "offset_s",
    "late_frames",
}
# Beyond this many conditions, labels are pooled over: see `_choose_factors`.
_MOST_CONDITIONS = 60
# A column of text is summarised only if it has at most this many different values.
_MOST_CATEGORIES = 6

Statistic = Literal["proportion", "median", "mean", "counts"]


class Summary(TypedDict):
    """One measure in one condition, over the `n` accepted trials that have a value for it."""

    n: int
    # For "counts", how often each text occurs. None if `n` is 0.
    value: float | dict[str, int] | None
    # The 95% interval of a proportion (Wilson) or a mean (t), or the quartiles about a median.
    interval: list[float] | None


class Condition(TypedDict):
    """One combination of the factors' levels, with its numbers of trials and its measures."""

    labels: dict[str, object]
    accepted: int
    rejected: int
    results: dict[str, Summary]


class ConditionTable(TypedDict):
    """The `by_condition` of a study's result."""

    # The labels that tell conditions apart, and those left out for having too many levels.
    factors: list[str]
    pooled_over: list[str]
    # How each column of results is summarised.
    measures: dict[str, Statistic]
    rows: list[Condition]


def without_rechecks(events: Sequence[Event]) -> list[Event]:
    """Return the journal without the trials of `Stage.recheck`, which are not the study's own."""
    return [event for event in events if not _is_of_a_recheck(event)]


def _is_of_a_recheck(event: Event) -> bool:
    if event["event"] == "trial_start":
        return bool(event.get("labels") == ["section", "recheck"])
    return is_recheck_trial(event)


def by_condition(events: Sequence[Event]) -> ConditionTable | None:
    """Return a summary of each measure in each condition, or None if the runner ran no trial.

    The trials' labels are the factors, and their results the measures. Rejected trials are
    counted, and not used.
    """
    labels, trials = _labels_and_trials(without_rechecks(events))
    if not trials:
        return None
    measures = _measures(trials, labels)
    factors, pooled = _choose_factors(trials, labels)
    rows = [_condition(group, factors, measures) for group in _group_by(trials, factors)]
    return {"factors": factors, "pooled_over": pooled, "measures": measures, "rows": rows}


def _labels_and_trials(events: Sequence[Event]) -> tuple[list[str], list[Event]]:
    """Return the names of all labels, in the order of first use, and the trial runner's rows."""
    labels: list[str] = []
    trials = []
    in_trial = False
    for event in events:
        if event["event"] == "trial_start":
            labels += event.get("labels", ())
            in_trial = True
        elif event["event"] == "trial" and in_trial and "accepted" in event:
            trials.append(event)
            in_trial = False
    return list(dict.fromkeys(labels)), trials


def _measures(trials: list[Event], labels: list[str]) -> dict[str, Statistic]:
    """Return the statistic for each column of results that can be summarised."""
    accepted = [trial for trial in trials if trial["accepted"]]
    columns = dict.fromkeys(column for trial in trials for column in trial)
    measures = {}
    for column in columns:
        if column in _RUNNER_COLUMNS or column in labels:
            continue
        if statistic := _statistic_for(column, _values(column, accepted)):
            measures[column] = statistic
    return measures


def _choose_factors(trials: list[Event], labels: list[str]) -> tuple[list[str], list[str]]:
    """Return the labels that make the conditions, and those that are pooled over.

    A trial's number or a staircase's level would make each trial a condition of its own. So while
    there are too many conditions, the label with the most levels is pooled over.
    """
    factors = list(labels)
    pooled = []
    while factors and len(_group_by(trials, factors)) > _MOST_CONDITIONS:
        most_levels = max(factors, key=lambda name: len(_group_by(trials, [name])))
        factors.remove(most_levels)
        pooled.append(most_levels)
    return factors, pooled


def _condition(
    trials: list[Event], factors: list[str], measures: dict[str, Statistic]
) -> Condition:
    """Return the table's row for the trials of one condition."""
    accepted = [trial for trial in trials if trial["accepted"]]
    return {
        "labels": {name: trials[0].get(name) for name in factors},
        "accepted": len(accepted),
        "rejected": len(trials) - len(accepted),
        "results": {
            name: _summarise(statistic, _values(name, accepted))
            for name, statistic in measures.items()
        },
    }


def _group_by(trials: list[Event], factors: list[str]) -> list[list[Event]]:
    """Return the trials of each combination of the factors' levels, in the order of the levels."""
    groups: dict[tuple[tuple[float, str], ...], list[Event]] = {}
    for trial in trials:
        levels = tuple(_sort_key(trial.get(name)) for name in factors)
        groups.setdefault(levels, []).append(trial)
    return [groups[levels] for levels in sorted(groups)]


def _sort_key(level: object) -> tuple[float, str]:
    """Return a key that sorts numbers first, by size, and then all other levels by their JSON."""
    if isinstance(level, int | float):
        return level, ""
    return float("inf"), json.dumps(level)


def _values(column: str, trials: list[Event]) -> list[object]:
    """Return the column's value in each of the trials that has one."""
    return [trial[column] for trial in trials if trial.get(column) is not None]


def _statistic_for(column: str, values: list[object]) -> Statistic | None:
    """Return the statistic that suits the type of these values, or None if none does."""
    types = {type(value) for value in values}
    if types == {bool}:
        return "proportion"
    if types and types <= {int, float}:
        # Response times are skewed.
        return "median" if column.endswith("_s") else "mean"
    if types == {str} and len(set(values)) <= _MOST_CATEGORIES:
        return "counts"
    return None


def _summarise(statistic: Statistic, values: list[object]) -> Summary:
    count = len(values)
    if not count:
        return {"n": 0, "value": None, "interval": None}
    if statistic == "counts":
        counts = Counter(str(value) for value in values)
        return {"n": count, "value": dict(sorted(counts.items())), "interval": None}
    numbers = [value for value in values if isinstance(value, int | float)]
    average = median(numbers) if statistic == "median" else fmean(numbers)
    return {"n": count, "value": average, "interval": _interval(statistic, numbers, average)}


def _interval(statistic: Statistic, numbers: list[float], average: float) -> list[float] | None:
    """Return the two ends of a `Summary`'s interval. A mean or median of one value has none."""
    from scipy import stats

    count = len(numbers)
    if statistic == "proportion":
        successes = int(sum(numbers))
        return list(stats.binomtest(successes, count).proportion_ci(method="wilson"))
    if count == 1:
        return None
    if statistic == "median":
        # These plotting positions interpolate linearly, as NumPy does by default.
        return list(stats.mstats.mquantiles(numbers, [0.25, 0.75], alphap=1, betap=1))
    # A 95% interval leaves 2.5% in each tail.
    half_width = stats.t.ppf(0.975, count - 1) * stdev(numbers) / count**0.5
    return [average - half_width, average + half_width]
