"""A study's results by condition, from the rows of the trial runner."""

import json
from collections import Counter
from collections.abc import Sequence
from statistics import fmean, median, stdev
from typing import Any

from ..engine.frame import Event

_OF_THE_RUNNER = {
    *("event", "frame", "t_s", "accepted", "fault"),
    *("onset_frame", "onset_s", "offset_s", "late_frames"),
}
_MOST_CONDITIONS = 60
_MOST_ANSWERS = 6


def without_rechecks(events: Sequence[Event]) -> list[Event]:
    """The journal less the trials of `Stage.recheck`, which are none of the study's."""

    def of_a_recheck(event: Event) -> bool:
        if event["event"] == "trial_start":
            return bool(event.get("labels") == ["section", "recheck"])
        return event.get("section") == "recheck" and "recheck" in event

    return [event for event in events if not of_a_recheck(event)]


def by_condition(events: Sequence[Event]) -> dict[str, Any] | None:
    """None unless the runner made the trials. Rejected trials are counted, and not used."""
    labels, trials = _labelled(without_rechecks(events))
    if not trials:
        return None
    names = list(dict.fromkeys(key for trial in trials for key in trial))
    kept = [trial for trial in trials if trial["accepted"]]
    measures = {
        name: kind
        for name in names
        if name not in _OF_THE_RUNNER and name not in labels and (kind := _kind(name, kept))
    }
    factors, pooled = list(labels), []
    # A trial's number or a staircase's level would make each trial a condition of its own.
    while factors and len(_groups(trials, factors)) > _MOST_CONDITIONS:
        pooled.append(max(factors, key=lambda name: len(_groups(trials, [name]))))
        factors.remove(pooled[-1])
    rows = []
    for own in _groups(trials, factors):
        used = [trial for trial in own if trial["accepted"]]
        results = {name: _summary(kind, _values(name, used)) for name, kind in measures.items()}
        rows.append(
            {
                "labels": {name: own[0].get(name) for name in factors},
                "accepted": len(used),
                "rejected": len(own) - len(used),
                "results": results,
            }
        )
    return {"factors": factors, "pooled_over": pooled, "measures": measures, "rows": rows}


def _labelled(events: Sequence[Event]) -> tuple[list[str], list[Event]]:
    labels: dict[str, None] = {}
    trials, begun = [], False
    for event in events:
        if event["event"] == "trial_start":
            labels |= dict.fromkeys(event.get("labels", ()))
            begun = True
        elif event["event"] == "trial" and begun and "accepted" in event:
            trials.append(event)
            begun = False
    return list(labels), trials


def _groups(trials: list[Event], factors: list[str]) -> list[list[Event]]:
    def place(value: object) -> tuple[float, str]:
        return (value, "") if isinstance(value, int | float) else (float("inf"), json.dumps(value))

    groups: dict[tuple[tuple[float, str], ...], list[Event]] = {}
    for trial in trials:
        groups.setdefault(tuple(place(trial.get(name)) for name in factors), []).append(trial)
    return [groups[key] for key in sorted(groups)]


def _values(name: str, trials: list[Event]) -> list[Any]:
    return [trial[name] for trial in trials if trial.get(name) is not None]


def _kind(name: str, trials: list[Event]) -> str | None:
    types = set(map(type, values := _values(name, trials)))
    if types == {bool}:
        return "proportion"
    if types and types <= {int, float}:
        # Response times are skewed.
        return "median" if name.endswith("_s") else "mean"
    return "counts" if types == {str} and len(set(values)) <= _MOST_ANSWERS else None


def _summary(kind: str, values: list[Any]) -> dict[str, Any]:
    """`interval` is of 95% for a proportion (Wilson) and a mean (t), and the median's quartiles."""
    count = len(values)
    if kind == "counts" or not count:
        return {
            "n": count,
            "value": dict(sorted(Counter(values).items())) or None,
            "interval": None,
        }
    from scipy import stats

    value, interval = median(values) if kind == "median" else fmean(values), None
    if kind == "proportion":
        interval = list(stats.binomtest(sum(values), count).proportion_ci(method="wilson"))
    elif count > 1 and kind == "median":
        interval = list(stats.mstats.mquantiles(values, [0.25, 0.75], 1, 1))
    elif count > 1:
        reach = stats.t.ppf(0.975, count - 1) * stdev(values) / count**0.5
        interval = [value - reach, value + reach]
    return {"n": count, "value": value, "interval": interval}
