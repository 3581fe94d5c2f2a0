"""The psychometric curve and the latencies, from the journal."""

from collections import Counter

import numpy as np

from ...engine.frame import Event, Result
from ...engine.geometry import Floats
from .rules import trial_count
from .settings import TargetTable

_LAPSE_RATE = 0.01
_FEWEST_TRIALS = 20
_MANY_LATE = 0.25


def chance_onward(jumps_deg: Floats, pse_deg: float, sd_deg: float) -> Floats:
    from scipy.special import ndtr

    return np.asarray(_LAPSE_RATE + (1 - 2 * _LAPSE_RATE) * ndtr((jumps_deg - pse_deg) / sd_deg))


def fit_curve(jumps_deg: Floats, onward: Floats, trials: Floats) -> Result | None:
    """By maximum likelihood. None unless the jumps hold the curve's middle and show its slope."""
    from scipy.optimize import brute

    if trials.sum() < _FEWEST_TRIALS or len(jumps_deg) < 3:
        return None
    span_deg, finest_deg = np.ptp(jumps_deg), np.diff(jumps_deg).min()

    def surprise(guess: Floats) -> float:
        chances = chance_onward(jumps_deg, guess[0], np.exp(guess[1]))
        return float(-onward @ np.log(chances) - (trials - onward) @ np.log(1 - chances))

    ranges = (jumps_deg[0], jumps_deg[-1]), (np.log(finest_deg / 4), np.log(span_deg))
    pse_deg, log_sd = np.asarray(brute(surprise, ranges, Ns=30)).tolist()
    if not (ranges[0][0] < pse_deg < ranges[0][1] and ranges[1][0] < log_sd < ranges[1][1]):
        return None
    return {"pse_deg": pse_deg, "sd_deg": float(np.exp(log_sd))}


def analyse(table: TargetTable, events: list[Event]) -> Result:
    trials = [event for event in events if event["event"] == "trial"]
    good = [trial for trial in trials if trial["accepted"]]
    shown = Counter(trial["jump_deg"] for trial in good)
    onward = Counter(trial["jump_deg"] for trial in good if trial["onward"])
    jumps_deg = sorted(shown)
    counts = [[count[jump] for jump in jumps_deg] for count in (onward, shown)]
    fit = fit_curve(*np.array([jumps_deg, *counts], dtype=float))
    faults = Counter(trial["fault"] for trial in trials if trial["fault"])
    warnings = []
    if good and not fit:
        warnings.append(
            "No curve was fitted: that takes 20 trials, and answers that rise gradually through "
            "50% within target.jumps_deg."
        )
    if faults["late_jump"] > max(2, _MANY_LATE * len(trials)):
        warnings.append(
            f"In {faults['late_jump']} of {len(trials)} trials the jump came after the saccade. "
            "Use a longer target.step_deg, or a faster display."
        )
    missing = trial_count(table) - len(good)
    if missing and any(event["event"] == "complete" for event in events):
        warnings.append(f"The run gave up on {missing} trials, after too many repeats.")
    return {
        "curve": {"jumps_deg": jumps_deg, "onward": counts[0], "trials": counts[1], "fit": fit},
        "saccades": {
            "latency_s": _spread([trial["latency_s"] for trial in good]),
            "amplitude_deg": _spread([trial["amplitude_deg"] for trial in good]),
            "jump_after_onset_s": _spread([_jump_light_s(t) - t["saccade_onset_s"] for t in good]),
            "jump_before_end_s": _spread([t["saccade_end_s"] - _jump_light_s(t) for t in good]),
        },
        "faults": dict(faults),
        "warnings": warnings,
    }


def _jump_light_s(trial: Event) -> float:
    """Before format 3, `jump_s` was the light's time."""
    return float(trial["jump_light_s" if "jump_light_s" in trial else "jump_s"])


def _spread(values: list[float]) -> Result | None:
    if not values:
        return None
    return dict(zip(("least", "median", "most"), np.quantile(values, [0, 0.5, 1]), strict=True))
