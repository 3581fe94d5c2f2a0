"""Blind spots for `simulate`: polygons that share nothing with the adaptive model's family."""

import math
from collections.abc import Callable

import numpy as np

from ....engine.geometry import Floats, Point, as_point, box_center, extent
from .. import norms

# From a generator and a width and height, to an outline of about that size.
Outliner = Callable[[np.random.Generator, Floats], Floats]


def draw_eye_deg(rng: np.random.Generator) -> tuple[Point, Point]:
    """The centre and size of a right eye's blind spot, from any one of the published studies."""
    source = norms.SOURCES[rng.integers(len(norms.SOURCES))]
    means_deg, sds_deg = np.transpose([source.x_deg, source.y_deg])
    center_deg = means_deg + np.clip(rng.standard_normal(2), -3, 3) * sds_deg
    while source.width_deg is None:
        source = norms.SOURCES[rng.integers(len(norms.SOURCES))]
    height_deg = source.height_deg or np.multiply(source.width_deg, norms.HEIGHT_OVER_WIDTH)
    together = norms.SIZE_CORRELATION
    normal = rng.multivariate_normal([0, 0], [[1, together], [together, 1]], method="cholesky")
    means_deg, sds_deg = np.transpose([source.width_deg, height_deg])
    size_deg = np.maximum(means_deg + np.clip(normal, -3, 3) * sds_deg, norms.SMALLEST_DEG)
    return as_point(center_deg), as_point(size_deg)


def notched_outline(rng: np.random.Generator, size_deg: Floats) -> Floats:
    """A polygon that is tilted, lopsided and notched."""
    corners = int(rng.integers(18, 33))
    angles = (np.arange(corners) + rng.uniform(-0.3, 0.3, corners)) * math.tau / corners
    squareness = rng.uniform(1.8, 2.5)
    cos, sin = np.cos(angles), np.sin(angles)
    radii = (np.abs(cos) ** squareness + np.abs(sin) ** squareness) ** (-1 / squareness)
    points = radii[:, None] * np.column_stack([cos, sin]) * size_deg / 2
    # Like an egg: wider at one end.
    points *= 1 + rng.uniform(-0.15, 0.15, 2) * (points / (size_deg / 2))[:, ::-1]
    for _ in range(rng.integers(1, 3)):
        away = np.abs((angles - rng.uniform(0, math.tau) + math.pi) % math.tau - math.pi)
        depths_deg = rng.uniform(0.2, 0.6) * np.maximum(0, 1 - away / rng.uniform(0.3, 0.55))
        points *= np.maximum(0.4, 1 - depths_deg / np.hypot(*points.T))[:, None]
    tilt = math.radians(rng.normal(0, 15))
    turn = [[math.cos(tilt), -math.sin(tilt)], [math.sin(tilt), math.cos(tilt)]]
    return np.asarray(points @ turn)


def contour_of(
    outliner: Outliner, rng: np.random.Generator, center_deg: Point, size_deg: Point
) -> Floats:
    """An outline of that family, with exactly that centre, width and height."""
    points = outliner(rng, np.array(size_deg))
    return np.asarray((points - box_center(points)) * size_deg / extent(points) + center_deg)
