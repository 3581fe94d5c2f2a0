"""The result of a saccade run, from its journal: the psychometric function and the latencies."""

from collections import Counter

import numpy as np

from ...engine.frame import Event, Result
from ...engine.geometry import Floats
from .rules import trial_count
from .settings import TargetTable

# At each end of the psychometric function.
_LAPSE_RATE = 0.01
# A fit needs this many trials, at this many different displacements.
_FEWEST_TRIALS = 20
_FEWEST_DISPLACEMENTS = 3
# The search for the best fit starts on a grid with this many values of each parameter.
_GRID_POINTS = 30
# Displacements after the saccade's end get a warning if there are more than both of these.
_MANY_LATE_PROPORTION = 0.25
_MANY_LATE_COUNT = 2


def probability_forward(jumps_deg: Floats, pse_deg: float, sd_deg: float) -> Floats:
    """Return the probability of a "forward" response to each displacement.

    This is a cumulative normal with lapses. `pse_deg` is its point of subjective equality.
    """
    from scipy.special import ndtr

    return np.asarray(_LAPSE_RATE + (1 - 2 * _LAPSE_RATE) * ndtr((jumps_deg - pse_deg) / sd_deg))


def fit_curve(jumps_deg: Floats, onward: Floats, trials: Floats) -> Result | None:
    """Fit the psychometric function by maximum likelihood, and return `pse_deg` and `sd_deg`.

    For each of the rising `jumps_deg`, `onward` counts the "forward" responses among its `trials`.
    Return None if there are too few data, if the PSE is outside the displacements, or if the
    function is too steep or too shallow for them to show its slope.
    """
    from scipy.optimize import brute

    if trials.sum() < _FEWEST_TRIALS or len(jumps_deg) < _FEWEST_DISPLACEMENTS:
        return None

    def negative_log_likelihood(parameters: Floats) -> float:
        pse_deg, log_sd = parameters
        p_onward = probability_forward(jumps_deg, pse_deg, np.exp(log_sd))
        return float(-onward @ np.log(p_onward) - (trials - onward) @ np.log(1 - p_onward))

    lowest_pse_deg, highest_pse_deg = jumps_deg[0], jumps_deg[-1]
    # The SD may be from a quarter of the closest displacements' spacing to their whole range.
    lowest_log_sd = np.log(np.diff(jumps_deg).min() / 4)
    highest_log_sd = np.log(np.ptp(jumps_deg))
    ranges = (lowest_pse_deg, highest_pse_deg), (lowest_log_sd, highest_log_sd)
    pse_deg, log_sd = np.asarray(brute(negative_log_likelihood, ranges, Ns=_GRID_POINTS)).tolist()
    # `brute` refines its best grid point, and may leave the ranges as it does.
    if not (lowest_pse_deg < pse_deg < highest_pse_deg and lowest_log_sd < log_sd < highest_log_sd):
        return None
    return {"pse_deg": pse_deg, "sd_deg": float(np.exp(log_sd))}


def analyse(table: TargetTable, events: list[Event]) -> Result:
    """Return this experiment's keys of `result.json`: curve, saccades, faults and warnings."""
    trials = [event for event in events if event["event"] == "trial"]
    accepted = [trial for trial in trials if trial["accepted"]]
    curve = _psychometric_curve(accepted)
    faults = Counter(trial["fault"] for trial in trials if trial["fault"])

    warnings = []
    if accepted and not curve["fit"]:
        warnings.append(
            f"No curve was fitted: that takes {_FEWEST_TRIALS} trials, and answers that rise "
            "gradually through 50% within target.jumps_deg."
        )
    if faults["late_jump"] > max(_MANY_LATE_COUNT, _MANY_LATE_PROPORTION * len(trials)):
        warnings.append(
            f"In {faults['late_jump']} of {len(trials)} trials the jump came after the saccade. "
            "Use a longer target.step_deg, or a faster display."
        )
    missing = trial_count(table) - len(accepted)
    if missing and any(event["event"] == "complete" for event in events):
        warnings.append(f"The run gave up on {missing} trials, after too many repeats.")
    return {
        "curve": curve,
        "saccades": _saccade_statistics(accepted),
        "faults": dict(faults),
        "warnings": warnings,
    }


def _psychometric_curve(trials: list[Event]) -> Result:
    """Return each displacement's count of trials and of "forward" responses, and their fit."""
    trials_by_jump = Counter(trial["jump_deg"] for trial in trials)
    onward_by_jump = Counter(trial["jump_deg"] for trial in trials if trial["onward"])
    jumps_deg = sorted(trials_by_jump)
    onward_counts = [onward_by_jump[jump_deg] for jump_deg in jumps_deg]
    trial_counts = [trials_by_jump[jump_deg] for jump_deg in jumps_deg]
    fit = fit_curve(
        np.array(jumps_deg, dtype=float),
        np.array(onward_counts, dtype=float),
        np.array(trial_counts, dtype=float),
    )
    return {"jumps_deg": jumps_deg, "onward": onward_counts, "trials": trial_counts, "fit": fit}


def _saccade_statistics(trials: list[Event]) -> Result:
    """Return the range and median of latency, amplitude, and the displacement's timing."""
    after_onset_s = [_jump_light_s(trial) - trial["saccade_onset_s"] for trial in trials]
    before_end_s = [trial["saccade_end_s"] - _jump_light_s(trial) for trial in trials]
    return {
        "latency_s": _range_and_median([trial["latency_s"] for trial in trials]),
        "amplitude_deg": _range_and_median([trial["amplitude_deg"] for trial in trials]),
        "jump_after_onset_s": _range_and_median(after_onset_s),
        "jump_before_end_s": _range_and_median(before_end_s),
    }


def _jump_light_s(trial: Event) -> float:
    """Return when the displacement became visible: its flip plus the display's delay."""
    # Before format 3, `jump_s` was the light's time.
    return float(trial["jump_light_s"] if "jump_light_s" in trial else trial["jump_s"])


def _range_and_median(values: list[float]) -> Result | None:
    if not values:
        return None
    least, median, most = np.quantile(values, [0, 0.5, 1])
    return {"least": least, "median": median, "most": most}
