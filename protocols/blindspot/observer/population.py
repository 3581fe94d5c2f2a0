"""Blind spots for `simulate`: polygons that share nothing with the adaptive model's family."""

import math

import numpy as np

from ....engine.geometry import Floats, box_center, extent
from .. import norms


def draw_contour_deg(rng: np.random.Generator) -> Floats:
    """A right eye's: of a published size, tilted, lopsided and notched, up to 3 SD out of place."""
    corners = int(rng.integers(18, 33))
    angles = (np.arange(corners) + rng.uniform(-0.3, 0.3, corners)) * math.tau / corners
    squareness = rng.uniform(1.8, 2.5)
    cos, sin = np.cos(angles), np.sin(angles)
    radii = (np.abs(cos) ** squareness + np.abs(sin) ** squareness) ** (-1 / squareness)
    size_deg = norms.SIZE_DEG + np.clip(rng.standard_normal(2), -2.5, 2.5) * norms.SIZE_SD_DEG
    points = radii[:, None] * np.column_stack([cos, sin]) * size_deg / 2
    # Like an egg: wider at one end.
    points *= 1 + rng.uniform(-0.15, 0.15, 2) * (points / (size_deg / 2))[:, ::-1]
    for _ in range(rng.integers(1, 3)):
        away = np.abs((angles - rng.uniform(0, math.tau) + math.pi) % math.tau - math.pi)
        depths_deg = rng.uniform(0.2, 0.6) * np.maximum(0, 1 - away / rng.uniform(0.3, 0.55))
        points *= 1 - (depths_deg / np.hypot(*points.T))[:, None]
    tilt = math.radians(rng.normal(0, 15))
    points = points @ [[math.cos(tilt), -math.sin(tilt)], [math.sin(tilt), math.cos(tilt)]]
    points = (points - box_center(points)) * size_deg / extent(points)
    # Every fourth lies anywhere within 3 SD, so that the far ones are not left to chance.
    sds = rng.uniform(-3, 3, 2) if rng.random() < 0.25 else np.clip(rng.standard_normal(2), -3, 3)
    return np.asarray(points + norms.CENTER_DEG + sds * norms.CENTER_SD_DEG)
