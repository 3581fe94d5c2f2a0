"""Stimuli beyond plain shapes: optotypes, masks, dots, and patterns laid out in degrees."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..geometry import Floats, Geometry, Point, as_point, box_center, ellipse_outline, ray_lengths
from .shapes import BLACK, WHITE, Disc, Rgb, Shape, Uniforms, unit_color

# How many directions a `ContourMask` has a radius for, as in `contour_mask.frag`.
_CONTOUR_RAYS = 128
# The `Polar.phases` that put neighbouring strips half a cycle apart.
CHECKERBOARD = (0.0, 0.5)


@dataclass(frozen=True, slots=True)
class LandoltC(Shape):
    """An optotype: a ring with a gap. Stroke and gap are each a fifth of the diameter."""

    shader = "landolt"
    diameter_px: float
    # Where the gap points, anticlockwise from the right.
    gap_deg: float
    color: Rgb = BLACK

    def box_px(self) -> Point:
        return self.diameter_px, self.diameter_px

    def uniforms(self) -> Uniforms:
        return {"color": unit_color(self.color), "opening": _unit_vector(self.gap_deg)}


@dataclass(frozen=True, slots=True)
class Gabor(Shape):
    """A Gabor in pixels, which modulates the background. For one in degrees, use a `Patch`."""

    shader = "gabor"
    sd_px: float
    period_px: float
    # The orientation of the stripes, clockwise from vertical.
    tilt_deg: float
    contrast: float
    # Fixes the dither, which makes low contrasts right on average.
    seed: int = 0

    def box_px(self) -> Point:
        # The shader takes the SD to be an eighth of the box.
        return 8 * self.sd_px, 8 * self.sd_px

    def uniforms(self) -> Uniforms:
        radians_per_px = math.tau / self.period_px
        x, y = _unit_vector(-self.tilt_deg)
        phase = 0.0
        wave = (radians_per_px * x, radians_per_px * y, phase)
        return {"wave": wave, "contrast": self.contrast, "seed": self.seed}


@dataclass(frozen=True, slots=True)
class Mask(Shape):
    """A simulated scotoma: an upright opaque ellipse that fades over `soft_px` outside its edge."""

    shader = "mask"
    size_px: Point
    soft_px: float
    color: Rgb

    def box_px(self) -> Point:
        margin_px = 2 * self.soft_px + 2
        return self.size_px[0] + margin_px, self.size_px[1] + margin_px

    def uniforms(self) -> Uniforms:
        return {"color": unit_color(self.color), "soft_px": self.soft_px}


def mask_at(center_px: Point, size_px: Point, soft_px: float, color: Rgb) -> Mask | Disc:
    """Return a `Mask`, or a `Disc` if it is round and sharp, as that is cheaper to draw."""
    if soft_px or size_px[0] != size_px[1]:
        return Mask(center_px, size_px, soft_px, color)
    return Disc(center_px, size_px[0] + 1, color)


@dataclass(frozen=True, slots=True)
class ContourMask(Shape):
    """A simulated scotoma like `Mask`, of any outline that can be seen whole from its centre."""

    shader = "contour_mask"
    # The radius in each direction, anticlockwise from the right. The shader takes them in fours.
    radii_px: tuple[tuple[float, ...], ...]
    soft_px: float
    color: Rgb

    @classmethod
    def around(cls, outline_px: Floats, soft_px: float, color: Rgb) -> "ContourMask":
        """Return the mask that covers a polygon of shape (n, 2)."""
        center_px = box_center(outline_px)
        angles = np.arange(_CONTOUR_RAYS) * math.tau / _CONTOUR_RAYS
        radii_px = ray_lengths(outline_px, center_px, angles)
        in_fours = tuple(map(tuple, radii_px.reshape(-1, 4).tolist()))
        return cls(center_px, in_fours, soft_px, color)

    def box_px(self) -> Point:
        largest_radius_px = max(map(max, self.radii_px))
        side_px = 2 * (largest_radius_px + self.soft_px + 1)
        return side_px, side_px

    def uniforms(self) -> Uniforms:
        return {"color": unit_color(self.color), "soft_px": self.soft_px, "radii_px": self.radii_px}


@dataclass(frozen=True, slots=True, eq=False)
class DotCloud(Shape):
    """Many dots of one size and colour, such as one frame of a random-dot kinematogram."""

    shader = "dots"
    # Each dot's position from the centre, of shape (n, 2). The array must never be changed.
    offsets_px: NDArray[np.float32]
    # No dot is further than this from the centre, in x or in y.
    reach_px: float
    diameter_px: float
    color: Rgb = WHITE

    # Compared by identity. The inherited comparison would look at the centre and the eye only.
    __eq__ = object.__eq__
    __hash__ = object.__hash__

    def box_px(self) -> Point:
        side_px = 2 * self.reach_px + self.diameter_px
        return side_px, side_px

    def uniforms(self) -> Uniforms:
        return {"color": unit_color(self.color), "diameter_px": self.diameter_px}


class Field(NamedTuple):
    """The disc of the visual field that a retinotopy pattern may fill, and its two colours."""

    # The box on the screen that holds the disc.
    center_px: Point
    size_px: Point
    # The shader's `field`: the viewing distance in pixel widths and in pixel heights, and the
    # azimuth and elevation of the disc's centre in degrees.
    view: tuple[float, ...]
    # Red, green and blue, from 0 to 1.
    color: tuple[float, ...] = (1.0, 1.0, 1.0)
    other_color: tuple[float, ...] = (0.0, 0.0, 0.0)

    @classmethod
    def around(cls, geometry: Geometry, center_px: Point, radius_deg: float) -> "Field":
        """Return the field of that radius about a point on the screen, in white and black."""
        diameter_deg = 2 * radius_deg
        edge_deg = ellipse_outline((0, 0), (diameter_deg, diameter_deg), points=360)
        edge_px = geometry.to_px(edge_deg, center_px)
        edge_px = np.clip(edge_px, np.negative(geometry.size_px), geometry.size_px)
        bottom_left_px = edge_px.min(axis=0) - 1
        top_right_px = edge_px.max(axis=0) + 1
        px_per_cm_x, px_per_cm_y = geometry.px_per_cm
        azimuth_deg, elevation_deg = as_point(geometry.to_deg(center_px))
        return cls(
            center_px=as_point((bottom_left_px + top_right_px) / 2),
            size_px=as_point(top_right_px - bottom_left_px),
            view=(
                geometry.distance_cm * px_per_cm_x,
                geometry.distance_cm * px_per_cm_y,
                azimuth_deg,
                elevation_deg,
            ),
        )


class Sector(NamedTuple):
    """A ring or a wedge: the aperture of a `Polar` pattern."""

    # Its least and greatest eccentricity.
    inner_deg: float
    outer_deg: float
    # The polar angle of its middle, anticlockwise from the right, and the angle that it spans.
    angle_deg: float = 0.0
    width_deg: float = 360.0


class Checks(NamedTuple):
    """The checks of a `Polar` pattern: radial strips, each with a square wave along it."""

    # The polar angle that a strip spans.
    strip_deg: float
    # How many strips drift as one. Neighbouring groups drift in opposite directions.
    group: float
    cycles_per_deg: float
    # The sector repeats at this polar angle: 180 shows it on the opposite side too.
    repeat_deg: float = 360.0


@dataclass(frozen=True, slots=True)
class Polar(Shape):
    """A radial checkerboard seen through a ring or a wedge. `center_px` is that of the field."""

    shader = "polar"
    field: Field
    sector: Sector
    checks: Checks
    # The drift in cycles, and the eccentricity in degrees that the wave starts from.
    motion: Point
    # For phases (a, b), strip n starts at (a n + b) (n + 1) cycles: random for random a and b.
    phases: Point

    def box_px(self) -> Point:
        return self.field.size_px

    def uniforms(self) -> Uniforms:
        field = self.field
        return {
            "field": field.view,
            "color": field.color,
            "other_color": field.other_color,
            "aperture": self.sector,
            "sectors": self.checks,
            "motion": self.motion,
            "phases": self.phases,
        }


@dataclass(frozen=True, slots=True)
class PolarGrid(Shape):
    """Faint rings and spokes, which help to hold fixation. `center_px` is that of the field."""

    shader = "grid"
    field: Field
    # Its least and greatest eccentricity.
    radii_deg: Point

    def box_px(self) -> Point:
        return self.field.size_px

    def uniforms(self) -> Uniforms:
        return {"field": self.field.view, "color": (0.0, 0.0, 0.0), "radii_deg": self.radii_deg}


class Strip(NamedTuple):
    """A straight band, clipped to a ring: the aperture of a `Bar`."""

    # The ring's least and greatest eccentricity.
    inner_deg: float
    outer_deg: float
    # How far the band's middle lies from the centre, along `direction_deg`.
    offset_deg: float
    width_deg: float
    # The direction across the band, anticlockwise from the right.
    direction_deg: float


@dataclass(frozen=True, slots=True)
class Bar(Shape):
    """A bar of checks, whose rows drift along it in opposite directions, as for pRF mapping."""

    shader = "bar"
    field: Field
    strip: Strip
    drift_cycles: float

    def box_px(self) -> Point:
        return self.field.size_px

    def uniforms(self) -> Uniforms:
        field = self.field
        inner_deg, outer_deg, offset_deg, width_deg, direction_deg = self.strip
        across_x, across_y = _unit_vector(direction_deg)
        return {
            "field": field.view,
            "color": field.color,
            "other_color": field.other_color,
            "aperture": (inner_deg, outer_deg, offset_deg, width_deg),
            "motion": (across_x, across_y, self.drift_cycles),
        }


def _unit_vector(angle_deg: float) -> Point:
    angle = math.radians(angle_deg)
    return math.cos(angle), math.sin(angle)
