"""The right eye's blind spot in Experiment 2 of Ling, Silson and McIntosh (2021), in degrees."""

import math

from ...engine.geometry import Point

CENTER_DEG = (16.00, -2.05)
CENTER_SD_DEG = (0.52, 1.21)
SIZE_DEG = (6.28, 7.02)
SIZE_SD_DEG = (0.62, 0.77)
# Half of the smallest width and height among their observers.
FIXED_SAFE_ZONE_DEG = (2.70, 2.96)


def reach_deg(side: int, spread_sd: float) -> tuple[Point, Point]:
    """Centre and size of the ellipse that holds blind spots whose border is that many SDs out."""
    width, height = (
        size + 2 * spread_sd * math.hypot(center_sd, size_sd / 2)
        for size, center_sd, size_sd in zip(SIZE_DEG, CENTER_SD_DEG, SIZE_SD_DEG, strict=True)
    )
    return (side * CENTER_DEG[0], CENTER_DEG[1]), (width, height)
