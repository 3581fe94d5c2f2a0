"""How often the observer would see a stimulus in a later block.

This is the truth against which safe zones are scored, so it owes nothing to the adaptive model.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from ....engine.geometry import Floats, Point, ellipse_outline
from .retina import NEEDED_DEG2, Retina
from .traits import Traits

# The centre's SD between blocks, across and up: the RMS over the observers of Ling et al. (2021).
BLOCK_SHIFT_SD_DEG = (0.16, 0.29)
# The stimulus is tried at so many offsets from where it was aimed, up to so many SDs away.
_OFFSETS = 300
_FARTHEST_SD = 4.5
# The stimulus is sampled so densely that the area needed for seeing it holds this many points.
_NEEDED_POINTS = 12
# Points deeper in the stimulus than this are never the first to show.
_RIM_DEG = 0.6
# The number of points on the stimulus's edge that `by_edge` tries.
_EDGE_POINTS = 240


class SeenLater(NamedTuple):
    """The probability of seeing a stimulus, by two criteria. Neither counts false alarms."""

    # Some area must fall on seeing retina, as it must for the simulated observer.
    by_area: float
    # Any part of the edge is enough.
    by_edge: float


def seen_later(traits: Traits, retina: Retina, center_deg: Point, size_deg: Point) -> SeenLater:
    """Return the probability of seeing a filled upright ellipse in a later block.

    The probability is averaged over the eye's wander and the blind spot's shift between blocks.
    """
    if min(size_deg) <= 0:
        return SeenLater(0.0, 0.0)
    offsets_sd = _even_points_in_disc(_OFFSETS) * _FARTHEST_SD
    weights = np.exp(-0.5 * (offsets_sd**2).sum(axis=1))
    # Of shape (offsets, 1, 2), to be added to a stimulus of shape (points, 2).
    offsets_deg = (offsets_sd * np.hypot(BLOCK_SHIFT_SD_DEG, traits.eye_wander_deg))[:, None]

    def probability_seen(reach_deg: Floats) -> float:
        """Average over the offsets, given how far the stimulus reaches out at each."""
        sensed = ndtr(reach_deg / max(traits.border_sd_deg, 1e-6))
        return (1 - traits.miss_rate) * float(np.average(sensed, weights=weights))

    rim_outside_deg = retina.beyond_deg(_rim_points_deg(center_deg, size_deg) + offsets_deg)
    # Counting from the point furthest out, the needed area ends between these two.
    ranks = [-_NEEDED_POINTS - 1, -_NEEDED_POINTS]
    area_reach_deg = np.partition(rim_outside_deg, ranks, axis=1)[:, ranks].mean(axis=1)
    edge_deg = ellipse_outline(center_deg, size_deg, _EDGE_POINTS)
    edge_reach_deg = retina.beyond_deg(edge_deg + offsets_deg).max(axis=1)
    return SeenLater(
        by_area=probability_seen(area_reach_deg), by_edge=probability_seen(edge_reach_deg)
    )


def _rim_points_deg(center_deg: Point, size_deg: Point) -> Floats:
    """Return points of shape (points, 2) that evenly fill the outer part of an ellipse."""
    radii_deg = np.array(size_deg) / 2
    count = round(math.pi * radii_deg.prod() / NEEDED_DEG2 * _NEEDED_POINTS)
    points = _even_points_in_disc(max(count, 2 * _NEEDED_POINTS))
    in_rim = np.hypot(points[:, 0], points[:, 1]) > 1 - _RIM_DEG / radii_deg.min()
    return np.asarray(points[in_rim] * radii_deg + center_deg)


def _even_points_in_disc(count: int) -> Floats:
    """Return points of shape (count, 2) that fill the unit disc evenly, like sunflower seeds."""
    steps = np.arange(count) + 0.5
    # Each point is the golden angle on from the last.
    angles = steps * math.pi * (3 - math.sqrt(5))
    radii = np.sqrt(steps / count)
    return np.asarray(radii[:, None] * np.column_stack([np.cos(angles), np.sin(angles)]))
