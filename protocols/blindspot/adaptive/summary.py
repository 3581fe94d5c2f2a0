"""What follows from a posterior: measures with credible intervals, and what lies in the contour.

All of it comes from contours that are drawn with a fixed seed, so a result can be reproduced.
"""

import math
from typing import TypedDict

import numpy as np

# np.quantile would load this at its first call, which would drop a frame.
import numpy.ma

from ....engine.adaptive.incremental import Computation
from ....engine.geometry import Floats, Point
from .ellipses import Ellipse, largest_ellipse
from .posterior import Posterior
from .prior import RAY_COUNT, RAY_DIRECTIONS, radius_at

MEASURES = ("center_x_deg", "center_y_deg", "width_deg", "height_deg", "area_deg2", "tilt_deg")
_SIZE_COLUMNS = [MEASURES.index("width_deg"), MEASURES.index("height_deg")]
_TILT_COLUMN = MEASURES.index("tilt_deg")
# The lower end of the central 95%, the median, and the upper end.
_QUANTILES = [0.025, 0.5, 0.975]
_SAMPLES = 4000
_SAMPLES_PER_STEP = 500


class Estimate(TypedDict):
    """A posterior median with its central 95% credible interval, as in result.json."""

    value: float
    interval: tuple[float, float]


def measure_contours(origin_deg: Point, radii_deg: Floats) -> Floats:
    """Return the `MEASURES` of contours, of shape (contours, measures).

    `radii_deg` has shape (contours, rays). Centre, width and height are those of the bounding box.
    Tilt is that of the long axis, clockwise from upright.
    """
    x = radii_deg * RAY_DIRECTIONS[:, 0]
    y = radii_deg * RAY_DIRECTIONS[:, 1]
    left, right = x.min(axis=1), x.max(axis=1)
    bottom, top = y.min(axis=1), y.max(axis=1)
    center_x = origin_deg[0] + (left + right) / 2
    center_y = origin_deg[1] + (bottom + top) / 2

    # The moments of the enclosed area, summed over the thin sector around each ray. The sectors'
    # angle cancels in the means, so it is put in only at the end.
    squares = radii_deg * radii_deg
    area = squares.sum(axis=1) / 2
    mean_x = (squares * x).sum(axis=1) / 3 / area
    mean_y = (squares * y).sum(axis=1) / 3 / area
    mean_xx = (squares * (x * x)).sum(axis=1) / 4 / area
    mean_yy = (squares * (y * y)).sum(axis=1) / 4 / area
    mean_xy = (squares * (x * y)).sum(axis=1) / 4 / area
    covariance = mean_xy - mean_x * mean_y
    y_less_x_variance = mean_yy - mean_y**2 - mean_xx + mean_x**2
    tilt_deg = np.degrees(np.arctan2(2 * covariance, y_less_x_variance) / 2)
    area_deg2 = area * math.tau / RAY_COUNT
    return np.column_stack([center_x, center_y, right - left, top - bottom, area_deg2, tilt_deg])


def estimate_measures(
    posterior: Posterior, extent_sd_deg: float = 0
) -> Computation[dict[str, Estimate]]:
    """Return the median and the 95% credible interval of each of `MEASURES`, by its name.

    Width and height rest on the outermost points, which may be finer than the model resolves. With
    `extent_sd_deg` they get a further error: that SD, or the border's softness if it is larger.
    """
    rng = np.random.default_rng(0)
    batches = []
    for _ in range(_SAMPLES // _SAMPLES_PER_STEP):
        radii_deg = posterior.sample_radii(_SAMPLES_PER_STEP, rng)
        batches.append(measure_contours(posterior.origin_deg, radii_deg))
        yield
    samples = np.vstack(batches)

    if extent_sd_deg:
        softness_deg, probabilities, _ = posterior.softness.T
        sds_deg = rng.choice(softness_deg, len(samples), p=probabilities / probabilities.sum())
        sds_deg = np.maximum(sds_deg, extent_sd_deg)
        samples[:, _SIZE_COLUMNS] += rng.normal(0, sds_deg, (2, len(samples))).T
    samples[:, _TILT_COLUMN] = _unwrap_tilts(samples[:, _TILT_COLUMN])

    estimates = {}
    for name, values in zip(MEASURES, samples.T, strict=True):
        yield
        low, median, high = np.quantile(values, _QUANTILES).tolist()
        estimates[name] = Estimate(value=median, interval=(low, high))
    return estimates


def _unwrap_tilts(tilts_deg: Floats) -> Floats:
    """Return the tilts within 90 degrees of their circular mean, as an axis repeats after 180."""
    mean_deg = math.degrees(np.angle(np.exp(2j * np.radians(tilts_deg)).mean())) / 2
    return np.asarray(mean_deg + (tilts_deg - mean_deg + 90) % 180 - 90)


def estimate_from_table(table: Floats) -> Estimate:
    """Return the median and the 95% interval, from rows of a rising value and its probability.

    Each row stands for the values around it, so the quantiles are interpolated, on a log scale.
    """
    values = table[:, 0]
    probabilities = table[:, 1] / table[:, 1].sum()
    cumulative = np.cumsum(probabilities) - probabilities / 2
    low, median, high = np.exp(np.interp(_QUANTILES, cumulative, np.log(values))).tolist()
    return Estimate(value=median, interval=(low, high))


def inside_ellipse(
    posterior: Posterior, probability: float, fixation_sd_deg: float
) -> Computation[Ellipse]:
    """Return the largest upright ellipse that lies wholly inside the contour that often.

    This was the safe zone of format 2. `zone.safe_zone` gives today's.
    """
    rng = np.random.default_rng(1)
    batches = []
    for _ in range(_SAMPLES // _SAMPLES_PER_STEP):
        radii_deg = posterior.sample_radii(_SAMPLES_PER_STEP, rng)
        fixation_errors_deg = rng.normal(0, fixation_sd_deg, (2, 1, _SAMPLES_PER_STEP))
        points_deg = RAY_DIRECTIONS.T[:, :, None] * radii_deg.T + fixation_errors_deg
        batches.append(points_deg.astype(np.float32))
        yield
    # Each has shape (rays, samples).
    contours_x, contours_y = np.concatenate(batches, axis=2)
    # This many samples may cut into the ellipse: an SD fewer than expected, as the samples' own
    # luck must not count in its favour.
    expected_failures = (1 - probability) * _SAMPLES
    failures = max(0, int(expected_failures - math.sqrt(expected_failures)))

    def allowed_radius(center_x: float, center_y: float, stretch: float) -> float:
        x = contours_x - np.float32(center_x)
        y = contours_y - np.float32(center_y)
        aspect = np.float32(math.exp(2 * stretch))
        # For each sample, the squared mean radius at which the ellipse first touches it.
        touching = (x * x / aspect + y * y * aspect).min(axis=0)
        return math.sqrt(np.partition(touching, failures)[failures])

    return (yield from largest_ellipse(posterior, allowed_radius))


def probability_inside(posterior: Posterior, edge_deg: Floats, fixation_sd_deg: float) -> float:
    """Return the probability that all of a stimulus's edge lies inside the contour.

    `edge_deg` has shape (points, 2). Each presentation has its own fixation error.
    """
    rng = np.random.default_rng(2)
    hidden = 0
    for radii_deg in posterior.sample_radii(_SAMPLES, rng):
        fixation_error_deg = rng.normal(0, fixation_sd_deg, 2)
        x, y = (edge_deg - posterior.origin_deg - fixation_error_deg).T
        if (np.hypot(x, y) <= radius_at(radii_deg, np.arctan2(y, x))).all():
            hidden += 1
    return hidden / _SAMPLES
