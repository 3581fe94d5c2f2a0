"""Random blind spots for `simulate`, as polygons.

They share nothing with the family of contours that the adaptive model fits.
"""

import math
from collections.abc import Callable

import numpy as np

from ....engine.geometry import Floats, Point, as_point, box_center, extent
from .. import norms

# Takes a generator and a width and height, and draws an outline of about that size.
Outliner = Callable[[np.random.Generator, Floats], Floats]

# No centre or size is drawn further than so many SDs from its study's mean.
_MAX_SDS = 3
_TILT_SD_DEG = 15
# However deep a notch is, it leaves this proportion of the radius.
_MIN_NOTCHED_RADIUS = 0.4
# The ranges from which an outline's features are drawn. Those of whole numbers exclude their end.
_CORNER_COUNTS = (18, 33)
_NOTCH_COUNTS = (1, 3)
# A corner's departure from even spacing, in steps between corners.
_CORNER_JITTER = (-0.3, 0.3)
_EXPONENTS = (1.8, 2.5)
# The proportion by which one end is wider than the middle.
_TAPERS = (-0.15, 0.15)
_NOTCH_DEPTHS_DEG = (0.2, 0.6)
_NOTCH_HALF_ANGLES_RAD = (0.3, 0.55)


def draw_center_and_size_deg(rng: np.random.Generator) -> tuple[Point, Point]:
    """Draw the centre and the size of a right eye's blind spot, from a random published study.

    If that study gave no size, the size comes from another.
    """
    study = _draw_study(rng)
    center_means_deg, center_sds_deg = np.transpose([study.x_deg, study.y_deg])
    center_z = np.clip(rng.standard_normal(2), -_MAX_SDS, _MAX_SDS)
    center_deg = center_means_deg + center_z * center_sds_deg

    while study.width_deg is None:
        study = _draw_study(rng)
    height_deg = study.height_deg or np.multiply(study.width_deg, norms.HEIGHT_OVER_WIDTH)
    size_means_deg, size_sds_deg = np.transpose([study.width_deg, height_deg])
    correlations = [[1, norms.SIZE_CORRELATION], [norms.SIZE_CORRELATION, 1]]
    size_z = rng.multivariate_normal([0, 0], correlations, method="cholesky")
    size_deg = size_means_deg + np.clip(size_z, -_MAX_SDS, _MAX_SDS) * size_sds_deg
    return as_point(center_deg), as_point(np.maximum(size_deg, norms.SMALLEST_DEG))


def _draw_study(rng: np.random.Generator) -> norms.Source:
    return norms.SOURCES[rng.integers(len(norms.SOURCES))]


def notched_outline(rng: np.random.Generator, size_deg: Floats) -> Floats:
    """Draw a tilted, lopsided and notched polygon of about that width and height.

    The polygon has shape (corners, 2), in degrees around the origin.
    """
    corners = int(rng.integers(*_CORNER_COUNTS))
    angles = (np.arange(corners) + rng.uniform(*_CORNER_JITTER, corners)) * math.tau / corners
    points_deg = _superellipse(angles, size_deg, exponent=rng.uniform(*_EXPONENTS))
    # Make it wider at one end, like an egg: x is scaled in proportion to y, and y to x.
    taper = rng.uniform(*_TAPERS, size=2)
    xy_radii = points_deg / (size_deg / 2)
    yx_radii = xy_radii[:, ::-1]
    points_deg *= 1 + taper * yx_radii
    notches = rng.integers(*_NOTCH_COUNTS)
    for _ in range(notches):
        points_deg *= _draw_notch(rng, angles, points_deg)[:, None]
    tilt = math.radians(rng.normal(0, _TILT_SD_DEG))
    rotation = [[math.cos(tilt), -math.sin(tilt)], [math.sin(tilt), math.cos(tilt)]]
    return np.asarray(points_deg @ rotation)


def _superellipse(angles: Floats, size_deg: Floats, exponent: float) -> Floats:
    """Return a superellipse's points. An exponent of 2 gives an ellipse, and more is squarer."""
    cos, sin = np.cos(angles), np.sin(angles)
    radii = (np.abs(cos) ** exponent + np.abs(sin) ** exponent) ** (-1 / exponent)
    return np.asarray(radii[:, None] * np.column_stack([cos, sin]) * size_deg / 2)


def _draw_notch(rng: np.random.Generator, angles: Floats, points_deg: Floats) -> Floats:
    """Draw a V-shaped notch, and return the factor by which it shortens each corner's radius."""
    direction = rng.uniform(0, math.tau)
    depth_deg = rng.uniform(*_NOTCH_DEPTHS_DEG)
    half_angle = rng.uniform(*_NOTCH_HALF_ANGLES_RAD)
    angles_from_notch = np.abs((angles - direction + math.pi) % math.tau - math.pi)
    depths_deg = depth_deg * np.maximum(0, 1 - angles_from_notch / half_angle)
    radii_deg = np.hypot(points_deg[:, 0], points_deg[:, 1])
    return np.asarray(np.maximum(_MIN_NOTCHED_RADIUS, 1 - depths_deg / radii_deg))


def draw_contour(
    outliner: Outliner, rng: np.random.Generator, center_deg: Point, size_deg: Point
) -> Floats:
    """Draw an outline, and move and stretch it to exactly that centre, width and height."""
    points_deg = outliner(rng, np.array(size_deg))
    centered_deg = points_deg - box_center(points_deg)
    return np.asarray(centered_deg * size_deg / extent(points_deg) + center_deg)
