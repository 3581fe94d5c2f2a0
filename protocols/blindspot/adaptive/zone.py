"""How often a stimulus will be seen in a later block, and the safe zone that follows.

Both come from simulated presentations, each with a contour and a softness from the posterior, and
an error in where the stimulus falls. A stimulus is taken to be as visible as a probe at the part of
its edge that lies furthest out. False alarms are left out.
"""

import math
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ....engine.adaptive.incremental import Computation
from ....engine.geometry import Floats, Point, as_point, box_center
from ..plausibility import MAX_EXCESS_SEEN
from .ellipses import Ellipse, largest_ellipse, stretch_of
from .posterior import Posterior, normal_cdf
from .prior import RAY_DIRECTIONS, radius_at

_Floats32 = NDArray[np.float32]

# No zone is smaller than this, about a probe's size. It is then seen more often than was asked.
MIN_ZONE_DEG = 0.4
_SAMPLES = 3000
_SAMPLES_PER_STEP = 500
_BISECTIONS = 11
_MIN_SOFTNESS_DEG = 0.1
# The fixation error during the mapping is not known apart from the softness, so no more than this
# typical amount is taken off the softness.
_TYPICAL_FIXATION_SD_DEG = 0.15

# A table of the standard normal CDF, and of its rise from each entry to the next.
_TABLE_Z = np.linspace(-6, 6, 601).astype(float)
_TABLE_CDF = normal_cdf(_TABLE_Z)
_TABLE_RISES = np.diff(_TABLE_CDF, append=_TABLE_CDF[-1])


class PositionErrors(NamedTuple):
    """The SDs by which a stimulus misses the place on the retina that it was aimed at."""

    # The eye's error in each presentation.
    fixation_sd_deg: float
    # The blind spot's shift from block to block, in x and in y.
    shift_sd_deg: Point


class SafeZone(NamedTuple):
    """An upright ellipse, and the proportion of presentations on which it is seen if filled."""

    center_deg: Point
    size_deg: Point
    rate_seen: float


class _Samples(NamedTuple):
    """Simulated presentations. The first axis of each array is the presentation."""

    # The contour's radius on each ray.
    radii_deg: Floats
    # How far the blind spot is from its mapped place, in x and y.
    offsets_deg: Floats
    softness_deg: Floats


def _sample(
    posterior: Posterior, errors: PositionErrors, count: int, rng: np.random.Generator
) -> _Samples:
    """Draw `count` presentations in later blocks."""
    measured_sds_deg, probabilities, contour_sd_scales = posterior.softness.T
    rows = rng.choice(len(probabilities), count, p=probabilities / probabilities.sum())
    radii_deg = posterior.sample_radii(count, rng, contour_sd_scales[rows, None])
    offsets_deg = rng.normal(0, np.hypot(errors.fixation_sd_deg, errors.shift_sd_deg), (count, 2))
    # The softness that was measured includes the fixation error, which must not count twice.
    included_deg = min(errors.fixation_sd_deg, _TYPICAL_FIXATION_SD_DEG)
    softness_deg = np.sqrt(np.maximum(measured_sds_deg**2 - included_deg**2, _MIN_SOFTNESS_DEG**2))
    return _Samples(radii_deg, offsets_deg, softness_deg[rows])


def probability_seen_later(posterior: Posterior, edge_deg: Floats, errors: PositionErrors) -> float:
    """Return the probability that a stimulus is seen in a later block.

    `edge_deg` holds points on the stimulus's edge, of shape (points, 2).
    """
    samples = _sample(posterior, errors, _SAMPLES, np.random.default_rng(3))
    # Each has shape (samples, points).
    x, y = np.moveaxis(edge_deg - posterior.origin_deg - samples.offsets_deg[:, None], 2, 0)
    border_deg = np.array(
        [
            radius_at(radii_deg, angles)
            for radii_deg, angles in zip(samples.radii_deg, np.arctan2(y, x), strict=True)
        ]
    )
    outermost_deg = (np.hypot(x, y) - border_deg).max(axis=1)
    return float(np.interp(outermost_deg / samples.softness_deg, _TABLE_Z, _TABLE_CDF).mean())


class LaterPresentations:
    """A fixed sample of presentations in later blocks, on which many ellipses can be tried quickly.

    The contours are in degrees from the posterior's origin, in batches of shape (2, presentations,
    rays), for x and y. `ellipses` explains an ellipse's mean radius and stretch.
    """

    def __init__(self, contour_batches_deg: list[_Floats32], softness_deg: Floats) -> None:
        self._contour_batches_deg = contour_batches_deg
        self._softness_deg = softness_deg

    @classmethod
    def draw(
        cls, posterior: Posterior, errors: PositionErrors
    ) -> Computation["LaterPresentations"]:
        """Sample the presentations, with a fixed seed."""
        rng = np.random.default_rng(1)
        contour_batches_deg = []
        softness_deg = []
        for _ in range(_SAMPLES // _SAMPLES_PER_STEP):
            samples = _sample(posterior, errors, _SAMPLES_PER_STEP, rng)
            points_deg = RAY_DIRECTIONS.T[:, None] * samples.radii_deg
            points_deg += samples.offsets_deg.T[:, :, None]
            # Batches this small stay in the processor's cache, and need no fresh memory.
            contour_batches_deg += np.split(points_deg.astype(np.float32, order="C"), 2, axis=1)
            softness_deg.append(samples.softness_deg)
            yield
        return cls(contour_batches_deg, np.concatenate(softness_deg))

    def chance_seen(self, size_deg: Point, offset_deg: Point = (0, 0)) -> float:
        """Return the probability of seeing a filled upright ellipse of that width and height.

        Its centre is `offset_deg` from the posterior's origin.
        """
        x_deg, y_deg = offset_deg
        width_deg, height_deg = size_deg
        touching_deg, sds_per_deg = self._touching(x_deg, y_deg, stretch_of(width_deg, height_deg))
        radius_deg = math.sqrt(width_deg * height_deg) / 2
        return _mean_normal_cdf((radius_deg - touching_deg) * sds_per_deg)

    def largest_radius(
        self, max_rate_seen: float, x_deg: float, y_deg: float, stretch: float
    ) -> float:
        """Return the largest mean radius at which that ellipse is seen no more than that often."""
        touching_deg, sds_per_deg = self._touching(x_deg, y_deg, stretch)
        hidden_deg = 0.0
        visible_deg = float(touching_deg.max())
        for _ in range(_BISECTIONS):
            radius_deg = (hidden_deg + visible_deg) / 2
            if _mean_normal_cdf((radius_deg - touching_deg) * sds_per_deg) <= max_rate_seen:
                hidden_deg = radius_deg
            else:
                visible_deg = radius_deg
        return hidden_deg

    def _touching(self, x_deg: float, y_deg: float, stretch: float) -> tuple[Floats, Floats]:
        """Return the mean radius at which a growing ellipse first touches each contour.

        Also return how fast its edge crosses the border there, in SDs of the border's softness for
        each degree of mean radius.
        """
        center_deg = np.array([[x_deg], [y_deg]], np.float32)
        aspect = np.float32(math.exp(2 * stretch))
        touched_deg = np.hstack(
            [_first_touched(batch, center_deg, aspect) for batch in self._contour_batches_deg]
        )
        x, y = touched_deg - center_deg
        radii_deg = np.sqrt(x * x / aspect + y * y * aspect)
        edge_speeds = radii_deg / np.hypot(x / aspect, y * aspect)
        return radii_deg, edge_speeds / self._softness_deg


def unseen_ellipse(
    posterior: Posterior, probability: float, errors: PositionErrors
) -> Computation[Ellipse]:
    """Return the largest upright ellipse that, if filled, goes unseen with that probability."""
    presentations = yield from LaterPresentations.draw(posterior, errors)
    allowed_radius = partial(presentations.largest_radius, 1 - probability)
    return (yield from largest_ellipse(posterior, allowed_radius))


def safe_zone(
    posterior: Posterior, probability: float, errors: PositionErrors
) -> Computation[SafeZone]:
    """Return the safe zone: `unseen_ellipse`, or a disc of the least size if that is too small.

    If even the disc is seen too often, the zone's size is 0, and its rate is that of the disc.
    """
    center_deg, size_deg = yield from unseen_ellipse(posterior, probability, errors)
    if min(size_deg) >= MIN_ZONE_DEG:
        return SafeZone(center_deg, size_deg, rate_seen=round(1 - probability, 6))
    if min(size_deg) == 0:
        center_deg = box_center(posterior.contour_deg)
    disc_size_deg = MIN_ZONE_DEG, MIN_ZONE_DEG
    presentations = yield from LaterPresentations.draw(posterior, errors)
    offset_deg = as_point(np.subtract(center_deg, posterior.origin_deg))
    rate_seen = presentations.chance_seen(disc_size_deg, offset_deg)
    if rate_seen <= 1 - probability + MAX_EXCESS_SEEN:
        return SafeZone(center_deg, disc_size_deg, rate_seen)
    return SafeZone(center_deg, (0, 0), rate_seen)


def _first_touched(contours_deg: _Floats32, center_deg: _Floats32, aspect: np.float32) -> _Floats32:
    """Return the point of each contour that a growing ellipse meets first, of shape (2, contours).

    `aspect` is the ellipse's width over its height.
    """
    # Works out x² / aspect + y² * aspect in place: the squared mean radius that reaches each point.
    squares = contours_deg - center_deg[:, None]
    squares *= squares
    squares[0] /= aspect
    squares[1] *= aspect
    squares[0] += squares[1]
    rays = squares[0].argmin(axis=1)
    return contours_deg[:, np.arange(len(rays)), rays]


def _mean_normal_cdf(z: Floats) -> float:
    """Return the mean of the standard normal CDF over `z`, by interpolation in the table.

    The table is evenly spaced, so it needs none of the searching that `np.interp` does.
    """
    position = ((z - _TABLE_Z[0]) / (_TABLE_Z[1] - _TABLE_Z[0])).clip(0, len(_TABLE_Z) - 1)
    entry = position.astype(int)
    below = _TABLE_CDF.take(entry, mode="clip")
    rises = _TABLE_RISES.take(entry, mode="clip")
    return float(below.sum() + (position - entry) @ rises) / len(z)
