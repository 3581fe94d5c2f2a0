"""What is known before the first trial, and how answers depend on the contour."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ....engine.geometry import Floats, Point, as_point, box_center, ellipse_outline, ray_lengths
from .. import norms
from .assumptions import CURRENT, FORMAT_3, Assumptions

RAYS = 72
ANGLES = np.arange(RAYS) * math.tau / RAYS
UNITS = np.column_stack([np.cos(ANGLES), np.sin(ANGLES)])

# Fitted to the staircases of Ling et al. (2021), and rounded toward the less attentive.
BORDER_SD_DEG = 0.2
FALSE_ALARM_RATE = 0.01
MISS_RATE = 0.04
# That of the blind spots for which the prior on the contour's shape was set.
_USUAL_RADIUS_DEG = sum(norms.SIZE_DEG) / 4
# A contour's departures from an ellipse grow with this power of its size.
ROUGHNESS_POWER = 0.6


@dataclass(frozen=True)
class Prior:
    """A contour, and how far the true one may be from it."""

    center_deg: Point
    radii_deg: Floats
    center_sd_deg: Point
    size_sd_deg: Point
    # 1 if nothing is known of the shape.
    roughness: float
    # False in runs from before format 3, whose model took every observer for the usual one.
    learns: bool = True
    # The format of the run, whose model a later version keeps to.
    format: int = 4

    @classmethod
    def population(cls, side: int) -> "Prior":
        """From the norms. `side` is 1 for a right eye, and -1 for a left one."""
        center_deg = side * norms.X_DEG.mean, norms.Y_DEG.mean
        outline = ellipse_outline(center_deg, (norms.WIDTH_DEG.mean, norms.HEIGHT_DEG.mean))
        center_sd_deg = norms.X_DEG.sd, norms.Y_DEG.sd
        return cls._around(outline, center_sd_deg, (norms.WIDTH_DEG.sd, norms.HEIGHT_DEG.sd), 1)

    @classmethod
    def other_eye(cls, center_deg: Point, size_deg: Point) -> "Prior":
        """From the other eye's map, which tells the distance and the size, but hardly y."""
        mirrored_deg = -center_deg[0], norms.Y_DEG.mean
        center_sd_deg = norms.BETWEEN_EYES_X_SD_DEG, norms.Y_DEG.sd
        size_sd_deg = norms.BETWEEN_EYES_SIZE_SD_DEG, norms.BETWEEN_EYES_SIZE_SD_DEG
        return cls._around(ellipse_outline(mirrored_deg, size_deg), center_sd_deg, size_sd_deg, 1)

    @classmethod
    def near(cls, center_deg: Point) -> "Prior":
        """For a scotoma of unknown size, within a few degrees of that place."""
        return cls._around(ellipse_outline(center_deg, (4.5, 4.5)), (1.2, 1.2), (1.5, 1.5), 1)

    @classmethod
    def clicked(cls, center_deg: Point, size_deg: Point) -> "Prior":
        return cls._around(ellipse_outline(center_deg, size_deg), (0.3, 0.3), (0.5, 0.5), 1)

    @classmethod
    def traced(cls, contour_deg: Floats) -> "Prior":
        """From an earlier adaptive map, which the head may have moved from."""
        return cls._around(contour_deg, (0.4, 0.4), (0.25, 0.25), 0.65)

    @classmethod
    def _around(cls, outline: Floats, center_sd: Point, size_sd: Point, rough: float) -> "Prior":
        center_deg = box_center(outline)
        return cls(center_deg, ray_lengths(outline, center_deg, ANGLES), center_sd, size_sd, rough)

    @property
    def assumptions(self) -> Assumptions:
        return CURRENT if self.format >= 4 else FORMAT_3

    @property
    def is_vague(self) -> bool:
        """Whether this blind spot has never been measured, and so must be searched for."""
        return self.roughness == 1 and self.center_sd_deg[0] > 0.5

    def scaled(self, scales: Floats) -> "Prior":
        """The start for a contour that the search found so many times as wide and as high.

        The larger it is, the further it may depart from an ellipse.
        """
        radii_deg = ray_lengths(self.radii_deg[:, None] * UNITS * scales, (0, 0), ANGLES)
        more = max(1.0, float(scales.mean()))
        if self.format >= 4 and self.is_vague:
            more = relative_size(radii_deg)
        size_sd_deg = np.minimum(self.size_sd_deg, self.assumptions.most_size_sd_deg)
        return replace(
            self,
            radii_deg=radii_deg,
            size_sd_deg=as_point(size_sd_deg * more),
            roughness=self.roughness * more**ROUGHNESS_POWER,
        )

    @property
    def contour_deg(self) -> Floats:
        return np.asarray(self.center_deg + self.radii_deg[:, None] * UNITS)


def relative_size(radii_deg: Floats) -> float:
    """A contour's size as a multiple of the usual. The smallest count as a little over half."""
    return max(0.55, float(radii_deg.mean()) / _USUAL_RADIUS_DEG)


def radius_at(radii_deg: Floats, angles: Floats) -> Floats:
    """Interpolated between the rays."""
    place = angles * (RAYS / math.tau) + RAYS
    before = place.astype(int)
    twice = np.concatenate([radii_deg, radii_deg, radii_deg[:2]])
    return np.asarray(twice[before] + (place - before) * (twice[before + 1] - twice[before]))


def chance_seen(sensed: Floats) -> Floats:
    return FALSE_ALARM_RATE + (1 - FALSE_ALARM_RATE - MISS_RATE) * sensed
