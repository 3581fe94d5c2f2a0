"""The six metrics of Maniglia et al. (2020), overall dispersion, and preferred retinal loci."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...engine.frame import Result
from ...engine.geometry import Floats, Point
from .looks import Look

NAMES = {
    "overall_dispersion_deg2": "Overall dispersion (deg²)",
    "rereferencing_percent": "Re-referencing (%)",
    "saccadic_precision_deg2": "Saccadic precision (deg²)",
    "landing_dispersion_deg2": "Landing dispersion (deg²)",
    "fixation_stability_deg2": "Fixation stability (deg²)",
    "latency_s": "Latency (s)",
    "useful_trials_percent": "Useful trials (%)",
}
FEWEST_TRIALS = 5
_GRID_DEG = 0.2
_LEAST_BANDWIDTH_DEG = 1.0
# A PRL has at least this share of the useful trials.
_LEAST_SHARE = 0.12


def bcea_deg2(covariance: Floats, share: float = 0.68) -> float:
    """The area of the ellipse that holds that share of a bivariate normal."""
    return -2 * math.pi * math.log(1 - share) * math.sqrt(max(0, np.linalg.det(covariance)))


def first_useful_deg(looks: Sequence[Look]) -> Floats:
    found = [look.fixations_deg[n] for look in looks if (n := look.first_useful) is not None]
    return np.reshape(found, (-1, 2))


def metrics_of(looks: Sequence[Look], all_trials: int) -> Result:
    """A metric that too few trials support is None, with its reason under "missing"."""
    fixated = [look for look in looks if look.useful]
    latencies_s = [look.onsets_s[n] for look in looks if (n := look.first_useful) is not None]
    covariances = [look.covariance for look in looks if look.covariance is not None]

    def spread(points_deg: Any) -> float:
        return bcea_deg2(np.cov(np.transpose(points_deg)))

    with_fixation, useful = (len(fixated), "have a fixation"), (len(latencies_s), "are useful")
    recipes: list[tuple[tuple[int, str], Callable[[], Any]]] = [
        (with_fixation, lambda: spread(np.vstack([look.fixations_deg for look in fixated]))),
        (with_fixation, lambda: 100 * np.mean([look.useful[0] for look in fixated])),
        (useful, lambda: spread(first_useful_deg(looks))),
        (with_fixation, lambda: spread([look.fixations_deg[0] for look in fixated])),
        (with_fixation, lambda: bcea_deg2(np.mean(covariances, axis=0))),
        (useful, lambda: np.mean(latencies_s)),
        ((all_trials, "have gaze"), lambda: 100 * len(latencies_s) / all_trials),
    ]
    result: Result = {"trials": len(looks)}
    missing = {}
    for name, ((count, which), work_out) in zip(NAMES, recipes, strict=True):
        result[name] = float(work_out()) if count >= FEWEST_TRIALS else None
        if result[name] is None:
            missing[name] = f"only {count} trials {which}, and {FEWEST_TRIALS} are needed"
    return result | {"missing": missing}


def density(points_deg: Floats, bandwidth_deg: float) -> tuple[Floats, Floats, Floats]:
    """A Gaussian kernel estimate on a grid: its x, its y, and a value for each [x, y]."""
    low, high = (
        points_deg.min(axis=0) - 3 * bandwidth_deg,
        points_deg.max(axis=0) + 3 * bandwidth_deg,
    )
    step_deg = min(_GRID_DEG, bandwidth_deg / 3)
    xs, ys = (
        np.linspace(a, b, min(400, round((b - a) / step_deg) + 1)).astype(float)
        for a, b in zip(low, high, strict=True)
    )
    across, up = (
        np.exp(-0.5 * ((grid[:, None] - part) / bandwidth_deg) ** 2)
        for grid, part in zip((xs, ys), points_deg.T, strict=True)
    )
    return xs, ys, across @ up.T


def find_prls(points_deg: Floats) -> tuple[Floats, NDArray[np.intp]]:
    """The loci, the most used first, and each point's. Peaks of the density start a k-means."""
    from scipy.ndimage import maximum_filter
    from sklearn.cluster import KMeans

    # Scott's rule.
    bandwidth_deg = math.sqrt(points_deg.var(axis=0).mean()) * len(points_deg) ** (-1 / 6)
    xs, ys, values = density(points_deg, max(_LEAST_BANDWIDTH_DEG, bandwidth_deg))
    peaks = np.argwhere((values == maximum_filter(values, 5)) & (values > 0.1 * values.max()))
    peaks_deg = np.column_stack([xs[peaks[:, 0]], ys[peaks[:, 1]]])
    labels = np.zeros(len(points_deg), np.intp)
    while len(peaks_deg) > 1:
        nearest = np.linalg.norm(points_deg[:, None] - peaks_deg, axis=2).argmin(axis=1)
        counts = np.bincount(nearest, minlength=len(peaks_deg))
        if counts.min() >= max(FEWEST_TRIALS, _LEAST_SHARE * len(points_deg)):
            labels = KMeans(len(peaks_deg), init=peaks_deg, n_init=1).fit_predict(points_deg)
            break
        peaks_deg = np.delete(peaks_deg, counts.argmin(), axis=0)
    order = np.argsort(-np.bincount(labels), kind="stable")
    # Medians, as stray fixations have to belong to some cluster too.
    loci_deg = np.array([np.median(points_deg[labels == label], axis=0) for label in order])
    return loci_deg, np.argsort(order)[labels]


def prefers_a_side(points_deg: Floats) -> bool:
    """Whether directions are uneven, by Kuiper's test at 1% in the form of Stephens (1970)."""
    turns, count = np.sort(np.arctan2(*points_deg.T) / math.tau % 1), len(points_deg)
    spread = float(np.ptp(turns - np.arange(count) / count)) + 1 / count
    return spread * (math.sqrt(count) + 0.155 + 0.24 / math.sqrt(count)) > 2.001


def split_by_prl(looks: Sequence[Look], scotoma_deg: Point) -> list[tuple[Floats, list[Look]]]:
    """Each PRL, and the trials that used it first. `scotoma_deg` is the scotoma's centre."""
    useful = [look for look in looks if any(look.useful)]
    if len(useful) < FEWEST_TRIALS or not prefers_a_side(first_useful_deg(useful) - scotoma_deg):
        return []
    loci_deg, labels = find_prls(first_useful_deg(useful))
    return [
        (locus_deg, [look for look, own in zip(useful, labels, strict=True) if own == label])
        for label, locus_deg in enumerate(loci_deg)
    ]


def oculomotor(looks: Sequence[Look], trials: int, scotoma_deg: Point = (0, 0)) -> Result:
    """`trials` also counts those that were left out for want of gaze."""
    return {
        "trials_without_gaze": trials - len(looks),
        "overall": metrics_of(looks, len(looks)),
        "prls": [
            {"center_deg": locus_deg.tolist()} | metrics_of(own, len(looks))
            for locus_deg, own in split_by_prl(looks, scotoma_deg)
        ],
    }


def doubts(found: Result) -> list[str]:
    names_by_reason: dict[str, list[str]] = {}
    for name, reason in found["overall"]["missing"].items():
        names_by_reason.setdefault(reason, []).append(NAMES[name].partition(" (")[0].lower())
    warnings = [
        f"No value for {', '.join(names)}: {why}." for why, names in names_by_reason.items()
    ]
    if not found["prls"] and found["overall"]["latency_s"] is not None:
        warnings.append("No PRL: the first useful fixations prefer no side of the scotoma.")
    if count := found["trials_without_gaze"]:
        warnings.append(
            f"{count} trials have too little gaze to use, and are left out of the metrics."
        )
    return warnings
