"""The six oculomotor metrics of Maniglia et al. (2020), and overall dispersion.

A fixation is "useful" if it leaves the target outside the scotoma, and a trial if it has such a
fixation. Areas are 68% bivariate contour ellipse areas (BCEA). A PRL is a preferred retinal locus.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...engine.frame import Result
from ...engine.geometry import Floats, Point
from .fixations import TrialGaze
from .prl import first_useful_deg, split_by_prl

# The label of each metric, by its key in the results.
METRIC_LABELS = {
    "overall_dispersion_deg2": "Overall dispersion (deg²)",
    "rereferencing_percent": "Re-referencing (%)",
    "saccadic_precision_deg2": "Saccadic precision (deg²)",
    "landing_dispersion_deg2": "Landing dispersion (deg²)",
    "fixation_stability_deg2": "Fixation stability (deg²)",
    "latency_s": "Latency (s)",
    "useful_trials_percent": "Useful trials (%)",
}
# A metric that rests on fewer trials has no value.
_FEWEST_TRIALS = 5


class _Basis(NamedTuple):
    """How many trials a metric rests on, and the words for which trials those are."""

    trial_count: int
    words: str


def oculomotor(
    trials: Sequence[TrialGaze], trial_count: int, scotoma_center_deg: Point = (0, 0)
) -> Result:
    """Return the metrics over all trials ("overall"), and over the trials of each PRL ("prls").

    `trial_count` also counts the trials that were left out of `trials` for want of gaze.
    """
    return {
        "trials_without_gaze": trial_count - len(trials),
        "overall": _compute_metrics(trials, len(trials)),
        "prls": [
            {"center_deg": prl.center_deg.tolist()} | _compute_metrics(prl.trials, len(trials))
            for prl in split_by_prl(trials, scotoma_center_deg)
        ],
    }


def metric_warnings(metrics: Result) -> list[str]:
    """Return warnings on what `oculomotor` could not measure, and on trials that it left out."""
    names_by_reason: dict[str, list[str]] = {}
    for key, reason in metrics["overall"]["missing"].items():
        name, _ = name_and_unit(key)
        names_by_reason.setdefault(reason, []).append(name.lower())
    warnings = [
        f"No value for {', '.join(names)}: {reason}." for reason, names in names_by_reason.items()
    ]
    # A latency shows that there were enough useful trials for a PRL.
    if not metrics["prls"] and metrics["overall"]["latency_s"] is not None:
        warnings.append("No PRL: the first useful fixations prefer no side of the scotoma.")
    if count := metrics["trials_without_gaze"]:
        warnings.append(
            f"{count} trials have too little gaze to use, and are left out of the metrics."
        )
    return warnings


def name_and_unit(key: str) -> tuple[str, str]:
    """Return the two parts of a metric's label, such as "Latency" and "s"."""
    name, _, unit = METRIC_LABELS[key].removesuffix(")").partition(" (")
    return name, unit


def bcea_deg2(covariance_deg2: Floats, proportion: float = 0.68) -> float:
    """Return the area of the ellipse that holds that proportion of a bivariate normal."""
    determinant = max(0, np.linalg.det(covariance_deg2))
    return -2 * math.pi * math.log(1 - proportion) * math.sqrt(determinant)


def latencies_s(trials: Sequence[TrialGaze]) -> list[float]:
    """Return the time from the target's onset to the first useful fixation of each useful trial."""
    return [
        trial.onsets_s[trial.first_useful] for trial in trials if trial.first_useful is not None
    ]


def _compute_metrics(trials: Sequence[TrialGaze], trials_with_gaze: int) -> Result:
    """Return the number of these trials, and each metric of `METRIC_LABELS` over them.

    A metric that too few trials support is None, with its reason under "missing". The percentage
    of useful trials is out of `trials_with_gaze`, which counts the whole recording's.
    """
    fixated = [trial for trial in trials if trial.has_fixation]
    useful = [trial for trial in trials if any(trial.useful)]
    with_fixation = _Basis(len(fixated), "have a fixation")
    with_useful_fixation = _Basis(len(useful), "are useful")
    with_gaze = _Basis(trials_with_gaze, "have gaze")
    # Each value is computed only if there are enough trials for it.
    definitions: dict[str, tuple[_Basis, Callable[[], float]]] = {
        "overall_dispersion_deg2": (with_fixation, lambda: _overall_dispersion_deg2(fixated)),
        "rereferencing_percent": (with_fixation, lambda: _rereferencing_percent(fixated)),
        "saccadic_precision_deg2": (with_useful_fixation, lambda: _saccadic_precision_deg2(useful)),
        "landing_dispersion_deg2": (with_fixation, lambda: _landing_dispersion_deg2(fixated)),
        "fixation_stability_deg2": (with_fixation, lambda: _fixation_stability_deg2(fixated)),
        "latency_s": (with_useful_fixation, lambda: float(np.mean(latencies_s(useful)))),
        "useful_trials_percent": (with_gaze, lambda: 100 * len(useful) / trials_with_gaze),
    }
    result: Result = {"trials": len(trials)}
    missing = {}
    for key, (basis, compute) in definitions.items():
        if basis.trial_count >= _FEWEST_TRIALS:
            result[key] = compute()
        else:
            result[key] = None
            missing[key] = (
                f"only {basis.trial_count} trials {basis.words}, and {_FEWEST_TRIALS} are needed"
            )
    return result | {"missing": missing}


def _overall_dispersion_deg2(trials: list[TrialGaze]) -> float:
    """Return the BCEA of all fixations, each with the same weight."""
    return _bcea_of_points_deg2(np.vstack([trial.fixations_deg for trial in trials]))


def _rereferencing_percent(trials: list[TrialGaze]) -> float:
    """Return the percentage of trials whose very first fixation is useful."""
    return float(100 * np.mean([trial.useful[0] for trial in trials]))


def _saccadic_precision_deg2(trials: list[TrialGaze]) -> float:
    """Return the BCEA of each trial's first useful fixation."""
    return _bcea_of_points_deg2(first_useful_deg(trials))


def _landing_dispersion_deg2(trials: list[TrialGaze]) -> float:
    """Return the BCEA of each trial's first fixation, whether or not it is useful."""
    return _bcea_of_points_deg2([trial.fixations_deg[0] for trial in trials])


def _fixation_stability_deg2(trials: list[TrialGaze]) -> float:
    """Return the BCEA of the samples about their own trial's mean. Trials have the same weight."""
    covariances = [trial.covariance_deg2 for trial in trials if trial.covariance_deg2 is not None]
    return bcea_deg2(np.mean(covariances, axis=0))


def _bcea_of_points_deg2(points_deg: ArrayLike) -> float:
    return bcea_deg2(np.cov(np.transpose(points_deg)))
