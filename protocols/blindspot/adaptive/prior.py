"""What is known of a contour before the first trial, and the rays on which contours are held."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ....engine.geometry import Floats, Point, as_point, box_center, ellipse_outline, ray_lengths
from .. import norms
from .assumptions import CURRENT, FORMAT_3, Assumptions

# A contour is a radius on each of this many evenly spaced rays from a point near its centre.
RAY_COUNT = 72
# The rays' angles in radians, anticlockwise from rightward, and their unit vectors.
RAY_ANGLES = np.arange(RAY_COUNT) * math.tau / RAY_COUNT
RAY_DIRECTIONS = np.column_stack([np.cos(RAY_ANGLES), np.sin(RAY_ANGLES)])

# The typical observer: fitted to the staircases of Ling et al. (2021), and rounded toward the less
# attentive.
BORDER_SD_DEG = 0.2
FALSE_ALARM_RATE = 0.01
MISS_RATE = 0.04

# A contour's departures from an ellipse grow with this power of its size.
ROUGHNESS_POWER = 0.6
# The mean radius of the blind spots for which the prior on the contour's shape was set.
_TYPICAL_RADIUS_DEG = sum(norms.SIZE_DEG) / 4
_MIN_RELATIVE_SIZE = 0.55
# A prior that comes from a measurement of the same eye knows its centre better than this.
_UNMEASURED_CENTER_SD_DEG = 0.5


@dataclass(frozen=True)
class Prior:
    """The contour that a run starts from, and how far the true one may be from it.

    The fields are stored under these names in the journal's `prior` record.
    """

    center_deg: Point
    # One for each ray from the centre.
    radii_deg: Floats
    # The uncertainty of the centre's x and y, and of the width and the height.
    center_sd_deg: Point
    size_sd_deg: Point
    # Scales how far the true shape may depart from this one. It is 1 if the shape is unknown.
    roughness: float
    # Whether the model estimates this observer's softness and lapse rates. It is False in runs
    # from before format 3, whose model took every observer for the typical one.
    learns: bool = True
    # The run's data format. A later version analyses the run with the model of that format.
    format: int = 4

    @classmethod
    def population(cls, side: int) -> "Prior":
        """Return the prior of the published norms. `side` is 1 for a right eye, -1 for a left."""
        center_deg = side * norms.X_DEG.mean, norms.Y_DEG.mean
        return cls._from_outline(
            ellipse_outline(center_deg, (norms.WIDTH_DEG.mean, norms.HEIGHT_DEG.mean)),
            center_sd_deg=(norms.X_DEG.sd, norms.Y_DEG.sd),
            size_sd_deg=(norms.WIDTH_DEG.sd, norms.HEIGHT_DEG.sd),
        )

    @classmethod
    def other_eye(cls, center_deg: Point, size_deg: Point) -> "Prior":
        """Return a prior that mirrors the other eye's blind spot, of that centre and size.

        The elevation comes from the norms, since a person's two eyes hardly agree in it.
        """
        mirrored_deg = -center_deg[0], norms.Y_DEG.mean
        return cls._from_outline(
            ellipse_outline(mirrored_deg, size_deg),
            center_sd_deg=(norms.BETWEEN_EYES_X_SD_DEG, norms.Y_DEG.sd),
            size_sd_deg=(norms.BETWEEN_EYES_SIZE_SD_DEG, norms.BETWEEN_EYES_SIZE_SD_DEG),
        )

    @classmethod
    def near(cls, center_deg: Point) -> "Prior":
        """Return a prior for a scotoma of unknown size, within a few degrees of that place."""
        outline_deg = ellipse_outline(center_deg, (4.5, 4.5))
        return cls._from_outline(outline_deg, center_sd_deg=(1.2, 1.2), size_sd_deg=(1.5, 1.5))

    @classmethod
    def clicked(cls, center_deg: Point, size_deg: Point) -> "Prior":
        """Return a prior from a few border points of this eye, which give only an ellipse."""
        outline_deg = ellipse_outline(center_deg, size_deg)
        return cls._from_outline(outline_deg, center_sd_deg=(0.3, 0.3), size_sd_deg=(0.5, 0.5))

    @classmethod
    def traced(cls, contour_deg: Floats) -> "Prior":
        """Return a prior from this eye's earlier contour, which the head may have moved from."""
        return cls._from_outline(
            contour_deg, center_sd_deg=(0.4, 0.4), size_sd_deg=(0.25, 0.25), roughness=0.65
        )

    @classmethod
    def _from_outline(
        cls, outline_deg: Floats, *, center_sd_deg: Point, size_sd_deg: Point, roughness: float = 1
    ) -> "Prior":
        center_deg = box_center(outline_deg)
        radii_deg = ray_lengths(outline_deg, center_deg, RAY_ANGLES)
        return cls(center_deg, radii_deg, center_sd_deg, size_sd_deg, roughness)

    @property
    def contour_deg(self) -> Floats:
        """The contour's points, of shape (rays, 2)."""
        return np.asarray(self.center_deg + self.radii_deg[:, None] * RAY_DIRECTIONS)

    @property
    def assumptions(self) -> Assumptions:
        """What the model of this run's format assumes of observers."""
        return CURRENT if self.format >= 4 else FORMAT_3

    @property
    def is_unmeasured(self) -> bool:
        """Whether this blind spot has never been measured, and so must be searched for."""
        shape_is_unknown = self.roughness == 1
        return shape_is_unknown and self.center_sd_deg[0] > _UNMEASURED_CENTER_SD_DEG

    def scaled(self, scales: Floats) -> "Prior":
        """Return this prior stretched by the factors (width, height) that the search found.

        The larger the contour, the less sure its size, and the further it may be from an ellipse.
        """
        outline_deg = self.radii_deg[:, None] * RAY_DIRECTIONS * scales
        radii_deg = ray_lengths(outline_deg, (0, 0), RAY_ANGLES)
        if self.format >= 4 and self.is_unmeasured:
            size_factor = relative_size(radii_deg)
        else:
            size_factor = max(1.0, float(scales.mean()))
        size_sd_deg = np.minimum(self.size_sd_deg, self.assumptions.max_size_sd_deg)
        return replace(
            self,
            radii_deg=radii_deg,
            size_sd_deg=as_point(size_sd_deg * size_factor),
            roughness=self.roughness * size_factor**ROUGHNESS_POWER,
        )


def relative_size(radii_deg: Floats) -> float:
    """Return a contour's size as a multiple of the typical one, at least a little over half."""
    return max(_MIN_RELATIVE_SIZE, float(radii_deg.mean()) / _TYPICAL_RADIUS_DEG)


def radius_at(radii_deg: Floats, angles: Floats) -> Floats:
    """Return a contour's radius at each angle, by linear interpolation between its rays.

    `angles` is in radians, within one turn of zero. The result has its shape.
    """
    # The radii are laid out for two turns, so that a negative angle needs no wrapping.
    two_turns = np.concatenate([radii_deg, radii_deg, radii_deg[:2]])
    position = angles * (RAY_COUNT / math.tau) + RAY_COUNT
    ray = position.astype(int)
    return np.asarray(two_turns[ray] + (position - ray) * (two_turns[ray + 1] - two_turns[ray]))


def with_typical_lapses(p_detected: Floats) -> Floats:
    """Return the probability of a "seen" response, given that of detection and typical lapses."""
    return FALSE_ALARM_RATE + (1 - FALSE_ALARM_RATE - MISS_RATE) * p_detected
