"""How often the observer would see a stimulus in a later block. It owes nothing to the model."""

import math

import numpy as np
from scipy.special import ndtr

from ....engine.geometry import Floats, Point, ellipse_outline
from .retina import NEEDED_DEG2, Retina
from .traits import Traits

# The centre's SD between blocks, as the RMS over the observers of Ling et al. (2021).
BLOCK_SHIFT_SD_DEG = (0.16, 0.29)
_OFFSETS = 300
_FARTHEST_SD = 4.5
# The area that must show is this many points of ink.
_NEEDED_POINTS = 12
# Ink deeper in the stimulus than this is never the first to show.
_RIM_DEG = 0.6


def _sunflower(count: int) -> Floats:
    """Points that share the unit disc evenly."""
    steps = np.arange(count) + 0.5
    angles = steps * math.pi * (3 - math.sqrt(5))
    return np.asarray(
        np.sqrt(steps / count)[:, None] * np.column_stack([np.cos(angles), np.sin(angles)])
    )


def seen_later(
    traits: Traits, retina: Retina, center_deg: Point, size_deg: Point
) -> tuple[float, float]:
    """The chance of seeing a filled ellipse, over the eye's wander and the shift between blocks.

    First by the observer's own sight, which needs some area; then if any part of the edge will do.
    Neither counts false alarms.
    """
    if min(size_deg) <= 0:
        return 0.0, 0.0
    offsets_sd = _sunflower(_OFFSETS) * _FARTHEST_SD
    weights = np.exp(-0.5 * (offsets_sd**2).sum(axis=1))
    offsets_deg = (offsets_sd * np.hypot(BLOCK_SHIFT_SD_DEG, traits.eye_wander_deg))[:, None]
    radii_deg = np.array(size_deg) / 2
    count = round(math.pi * radii_deg.prod() / NEEDED_DEG2 * _NEEDED_POINTS)
    ink = _sunflower(max(count, 2 * _NEEDED_POINTS))
    ink = ink[np.hypot(*ink.T) > 1 - _RIM_DEG / radii_deg.min()]
    ink_deg = retina.beyond_deg(ink * radii_deg + center_deg + offsets_deg)
    # The needed area ends between two points.
    ranks = [-_NEEDED_POINTS - 1, -_NEEDED_POINTS]
    own_deg = np.partition(ink_deg, ranks, axis=1)[:, ranks].mean(axis=1)
    edge_deg = retina.beyond_deg(ellipse_outline(center_deg, size_deg, 240) + offsets_deg)

    def chance(reach_deg: Floats) -> float:
        sensed = ndtr(reach_deg / max(traits.border_sd_deg, 1e-6))
        return (1 - traits.miss_rate) * float(np.average(sensed, weights=weights))

    return chance(own_deg), chance(edge_deg.max(axis=1))
