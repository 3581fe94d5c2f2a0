"""What is known before the first trial, and how answers depend on the contour."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ....engine.geometry import Floats, Point, as_point, box_center, ellipse_outline, ray_lengths
from .. import norms

RAYS = 72
ANGLES = np.arange(RAYS) * math.tau / RAYS
UNITS = np.column_stack([np.cos(ANGLES), np.sin(ANGLES)])

# Fitted to the staircases of Ling et al. (2021), and rounded toward the less attentive.
BORDER_SD_DEG = 0.2
FALSE_ALARM_RATE = 0.01
MISS_RATE = 0.04


@dataclass(frozen=True)
class Start:
    """A contour, and how far the true one may be from it."""

    center_deg: Point
    radii_deg: Floats
    center_sd_deg: Point
    size_sd_deg: Point
    # 1 if nothing is known of the shape.
    roughness: float
    # False in runs from before format 3, whose model took every observer for the usual one.
    learns: bool = True

    @classmethod
    def population(cls, side: int) -> "Start":
        # The norms rest on 12 observers, so they are widened.
        center_deg, size_deg = norms.reach_deg(side, 0)
        (x, y), (width, height) = norms.CENTER_SD_DEG, norms.SIZE_SD_DEG
        outline = ellipse_outline(center_deg, size_deg)
        return cls._around(outline, (1.4 * x, 1.4 * y), (1.2 * width, 1.2 * height), 1)

    @classmethod
    def clicked(cls, center_deg: Point, size_deg: Point) -> "Start":
        return cls._around(ellipse_outline(center_deg, size_deg), (0.3, 0.3), (0.5, 0.5), 1)

    @classmethod
    def traced(cls, contour_deg: Floats) -> "Start":
        """From an earlier adaptive map, which the head may have moved from."""
        return cls._around(contour_deg, (0.4, 0.4), (0.25, 0.25), 0.65)

    @classmethod
    def _around(cls, outline: Floats, center_sd: Point, size_sd: Point, rough: float) -> "Start":
        center_deg = box_center(outline)
        return cls(center_deg, ray_lengths(outline, center_deg, ANGLES), center_sd, size_sd, rough)

    def scaled(self, scales: Floats) -> "Start":
        """A larger blind spot may also depart further from an ellipse."""
        radii_deg = ray_lengths(self.radii_deg[:, None] * UNITS * scales, (0, 0), ANGLES)
        more = max(1.0, float(scales.mean()))
        size_sd_deg = as_point(np.multiply(self.size_sd_deg, more))
        return replace(
            self, radii_deg=radii_deg, size_sd_deg=size_sd_deg, roughness=self.roughness * more**0.6
        )

    @property
    def contour_deg(self) -> Floats:
        return np.asarray(self.center_deg + self.radii_deg[:, None] * UNITS)


def radius_at(radii_deg: Floats, angles: Floats) -> Floats:
    """Interpolated between the rays."""
    place = angles * (RAYS / math.tau) + RAYS
    before = place.astype(int)
    twice = np.concatenate([radii_deg, radii_deg, radii_deg[:2]])
    return np.asarray(twice[before] + (place - before) * (twice[before + 1] - twice[before]))


def chance_seen(sensed: Floats) -> Floats:
    return FALSE_ALARM_RATE + (1 - FALSE_ALARM_RATE - MISS_RATE) * sensed
