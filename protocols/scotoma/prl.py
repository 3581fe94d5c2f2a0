"""Find the preferred retinal loci (PRLs): the places where a participant puts a target to see it.

They are the peaks of the density of each trial's first useful fixation, refined by k-means.
docs/gaze.md states the rules under "Metrics".
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...engine.geometry import Floats, Point
from .fixations import TrialGaze

# A PRL needs at least this many trials, and this proportion of the useful ones.
_FEWEST_TRIALS = 5
_LEAST_PROPORTION = 0.12
_LEAST_BANDWIDTH_DEG = 1.0
# A peak is the highest of this many grid points on each axis, and over this proportion of the top.
_PEAK_NEIGHBOURHOOD = 5
_LOWEST_PEAK = 0.1

# The grid of a density reaches this many bandwidths beyond the points.
_GRID_MARGIN_BANDWIDTHS = 3
_COARSEST_GRID_DEG = 0.2
_MOST_GRID_POINTS = 400

# Kuiper's statistic, as Stephens (1970) modifies it, is significant at 1% above this.
_KUIPER_CRITICAL = 2.001


class Density(NamedTuple):
    """An unnormalised density on a grid. `values` has the shape (len(x_deg), len(y_deg))."""

    x_deg: Floats
    y_deg: Floats
    values: Floats


class Prl(NamedTuple):
    """A preferred retinal locus, in degrees from the gaze, and the trials that used it first."""

    center_deg: Floats
    trials: list[TrialGaze]


def split_by_prl(trials: Sequence[TrialGaze], scotoma_center_deg: Point) -> list[Prl]:
    """Return the PRLs with their trials, the most used first.

    There is none if too few trials have a useful fixation, or if those fixations are spread
    evenly around the scotoma.
    """
    useful_trials = [trial for trial in trials if any(trial.useful)]
    if len(useful_trials) < _FEWEST_TRIALS:
        return []
    points_deg = first_useful_deg(useful_trials)
    if not _prefers_a_side(points_deg - scotoma_center_deg):
        return []
    cluster_of_trial = _cluster(points_deg)
    prls = []
    for cluster in np.argsort(-np.bincount(cluster_of_trial), kind="stable"):
        members = np.flatnonzero(cluster_of_trial == cluster)
        # The median, as stray fixations have to belong to some cluster too.
        center_deg = np.median(points_deg[members], axis=0)
        prls.append(Prl(center_deg, [useful_trials[index] for index in members]))
    return prls


def first_useful_deg(trials: Sequence[TrialGaze]) -> Floats:
    """Return the first useful fixation of each trial that has one, of shape (trials, 2)."""
    points_deg = [
        trial.fixations_deg[trial.first_useful]
        for trial in trials
        if trial.first_useful is not None
    ]
    return np.reshape(points_deg, (-1, 2))


def kernel_density(points_deg: Floats, bandwidth_deg: float) -> Density:
    """Return the Gaussian kernel density of points of shape (n, 2). The bandwidth is its SD."""
    x_deg, x_kernels = _kernels_along_axis(points_deg[:, 0], bandwidth_deg)
    y_deg, y_kernels = _kernels_along_axis(points_deg[:, 1], bandwidth_deg)
    # A round Gaussian is the product of one along each axis.
    return Density(x_deg, y_deg, x_kernels @ y_kernels.T)


def _kernels_along_axis(values_deg: Floats, bandwidth_deg: float) -> tuple[Floats, Floats]:
    """Return a grid that covers the values, and a Gaussian on each, of shape (grid, values)."""
    margin_deg = _GRID_MARGIN_BANDWIDTHS * bandwidth_deg
    low_deg = values_deg.min() - margin_deg
    high_deg = values_deg.max() + margin_deg
    step_deg = min(_COARSEST_GRID_DEG, bandwidth_deg / 3)
    count = min(_MOST_GRID_POINTS, round((high_deg - low_deg) / step_deg) + 1)
    grid_deg = np.linspace(low_deg, high_deg, count).astype(float)
    return grid_deg, np.exp(-0.5 * ((grid_deg[:, None] - values_deg) / bandwidth_deg) ** 2)


def _prefers_a_side(points_deg: Floats) -> bool:
    """Return whether the points' directions from (0, 0) are not uniform.

    This is Kuiper's test at 1%, in the form of Stephens (1970).
    """
    count = len(points_deg)
    # Directions as proportions of a turn. The test does not depend on where the turn starts.
    turns = np.sort(np.arctan2(points_deg[:, 0], points_deg[:, 1]) / math.tau % 1)
    statistic = float(np.ptp(turns - np.arange(count) / count)) + 1 / count
    modified = statistic * (math.sqrt(count) + 0.155 + 0.24 / math.sqrt(count))
    return modified > _KUIPER_CRITICAL


def _cluster(points_deg: Floats) -> NDArray[np.intp]:
    """Return the number of each point's cluster, from a k-means that starts at the density's peaks.

    The peak with the fewest points is dropped until each has enough for a PRL, or one is left.
    """
    from sklearn.cluster import KMeans

    fewest_points = max(_FEWEST_TRIALS, _LEAST_PROPORTION * len(points_deg))
    peaks_deg = _density_peaks_deg(points_deg)
    while len(peaks_deg) > 1:
        nearest_peak = np.linalg.norm(points_deg[:, None] - peaks_deg, axis=2).argmin(axis=1)
        counts = np.bincount(nearest_peak, minlength=len(peaks_deg))
        if counts.min() >= fewest_points:
            k_means = KMeans(len(peaks_deg), init=peaks_deg, n_init=1)
            return np.asarray(k_means.fit_predict(points_deg))
        peaks_deg = np.delete(peaks_deg, counts.argmin(), axis=0)
    return np.zeros(len(points_deg), np.intp)


def _density_peaks_deg(points_deg: Floats) -> Floats:
    """Return the local maxima of the points' density, of shape (peaks, 2)."""
    from scipy.ndimage import maximum_filter

    # Scott's rule, for two dimensions.
    bandwidth_deg = math.sqrt(points_deg.var(axis=0).mean()) * len(points_deg) ** (-1 / 6)
    density = kernel_density(points_deg, max(_LEAST_BANDWIDTH_DEG, bandwidth_deg))
    is_local_maximum = density.values == maximum_filter(density.values, _PEAK_NEIGHBOURHOOD)
    is_high = density.values > _LOWEST_PEAK * density.values.max()
    x_indices, y_indices = np.nonzero(is_local_maximum & is_high)
    return np.column_stack([density.x_deg[x_indices], density.y_deg[y_indices]])
