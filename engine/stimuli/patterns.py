"""Stimuli beyond plain shapes: optotypes, masks, dots, and patterns laid out in degrees."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..geometry import Floats, Geometry, Point, as_point, box_center, ellipse_outline, ray_lengths
from .shapes import BLACK, WHITE, Disc, Rgb, Shape, Uniforms, unit_color

_RAYS = 128
CHECKERBOARD = (0.0, 0.5)


@dataclass(frozen=True, slots=True)
class LandoltC(Shape):
    shader = "landolt"
    diameter_px: float
    # Where the gap points, anticlockwise from the right.
    gap_deg: float
    color: Rgb = BLACK

    def box_px(self) -> Point:
        return self.diameter_px, self.diameter_px

    def uniforms(self) -> Uniforms:
        return {"color": unit_color(self.color), "opening": _unit(self.gap_deg)}


@dataclass(frozen=True, slots=True)
class Gabor(Shape):
    """Modulates the background. `seed` fixes the dither that makes low contrasts true."""

    shader = "gabor"
    sd_px: float
    period_px: float
    # Of the stripes, clockwise from upright.
    tilt_deg: float
    contrast: float
    seed: int = 0

    def box_px(self) -> Point:
        return 8 * self.sd_px, 8 * self.sd_px

    def uniforms(self) -> Uniforms:
        x, y = (math.tau / self.period_px * part for part in _unit(-self.tilt_deg))
        return {"wave": (x, y, 0.0), "contrast": self.contrast, "seed": self.seed}


@dataclass(frozen=True, slots=True)
class Mask(Shape):
    """An upright ellipse that is opaque up to its edge, and fades over `soft_px` outside it."""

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
    """A plain disc where that will do, as it is the cheaper to draw."""
    if soft_px or size_px[0] != size_px[1]:
        return Mask(center_px, size_px, soft_px, color)
    return Disc(center_px, size_px[0] + 1, color)


@dataclass(frozen=True, slots=True)
class ContourMask(Shape):
    """A `Mask` of any outline that can be seen whole from its centre."""

    shader = "contour_mask"
    # In fours, as the shader takes them.
    radii_px: tuple[tuple[float, ...], ...]
    soft_px: float
    color: Rgb

    @classmethod
    def around(cls, outline_px: Floats, soft_px: float, color: Rgb) -> "ContourMask":
        center_px = box_center(outline_px)
        radii_px = ray_lengths(outline_px, center_px, np.arange(_RAYS) * math.tau / _RAYS)
        return cls(center_px, tuple(map(tuple, radii_px.reshape(-1, 4).tolist())), soft_px, color)

    def box_px(self) -> Point:
        side_px = 2 * (max(map(max, self.radii_px)) + self.soft_px + 1)
        return side_px, side_px

    def uniforms(self) -> Uniforms:
        return {"color": unit_color(self.color), "soft_px": self.soft_px, "radii_px": self.radii_px}


@dataclass(frozen=True, slots=True, eq=False)
class DotCloud(Shape):
    """`offsets_px`, of shape (n, 2), lie within `reach_px` of the centre and never change."""

    shader = "dots"
    offsets_px: NDArray[np.float32]
    reach_px: float
    diameter_px: float
    color: Rgb = WHITE

    __eq__ = object.__eq__
    __hash__ = object.__hash__

    def box_px(self) -> Point:
        side_px = 2 * self.reach_px + self.diameter_px
        return side_px, side_px

    def uniforms(self) -> Uniforms:
        return {"color": unit_color(self.color), "diameter_px": self.diameter_px}


class Field(NamedTuple):
    """The disc that a pattern may fill, and the pattern's two colours as shares of white."""

    center_px: Point
    size_px: Point
    # The viewing distance in px across and up, and the centre's azimuth and elevation.
    view: tuple[float, ...]
    color: tuple[float, ...] = (1.0, 1.0, 1.0)
    other_color: tuple[float, ...] = (0.0, 0.0, 0.0)

    @classmethod
    def around(cls, geometry: Geometry, center_px: Point, radius_deg: float) -> "Field":
        edge_px = geometry.to_px(ellipse_outline((0, 0), (2 * radius_deg,) * 2, 360), center_px)
        edge_px = np.clip(edge_px, np.negative(geometry.size_px), geometry.size_px)
        low, high = edge_px.min(axis=0) - 1, edge_px.max(axis=0) + 1
        across, up = (geometry.distance_cm * px_per_cm for px_per_cm in geometry.px_per_cm)
        view = across, up, *as_point(geometry.to_deg(center_px))
        return cls(as_point((low + high) / 2), as_point(high - low), view)


class Sector(NamedTuple):
    """Part of a ring, in degrees. The angle of its middle runs anticlockwise from the right."""

    inner_deg: float
    outer_deg: float
    angle_deg: float = 0.0
    width_deg: float = 360.0


class Checks(NamedTuple):
    """Strips with a radial square wave each. Neighbouring groups drift in opposite directions."""

    strip_deg: float
    group: float
    cycles_per_deg: float
    # 180 repeats the sector on the opposite side.
    repeat_deg: float = 360.0


@dataclass(frozen=True, slots=True)
class Polar(Shape):
    """`center_px` is that of the field."""

    shader = "polar"
    field: Field
    sector: Sector
    checks: Checks
    # The drift in cycles, and the radius that the wave starts from.
    motion: Point
    # Strip n starts at (a n + b) (n + 1) cycles: random for random a and b.
    phases: Point

    def box_px(self) -> Point:
        return self.field.size_px

    def uniforms(self) -> Uniforms:
        _, _, view, color, other_color = self.field
        return {
            "field": view,
            "color": color,
            "other_color": other_color,
            "aperture": self.sector,
            "sectors": self.checks,
            "motion": self.motion,
            "phases": self.phases,
        }


@dataclass(frozen=True, slots=True)
class PolarGrid(Shape):
    shader = "grid"
    field: Field
    radii_deg: Point

    def box_px(self) -> Point:
        return self.field.size_px

    def uniforms(self) -> Uniforms:
        return {"field": self.field.view, "color": (0.0, 0.0, 0.0), "radii_deg": self.radii_deg}


class Strip(NamedTuple):
    """A straight band within a ring, in degrees. Its offset is along `direction_deg`."""

    inner_deg: float
    outer_deg: float
    offset_deg: float
    width_deg: float
    direction_deg: float


@dataclass(frozen=True, slots=True)
class Bar(Shape):
    shader = "bar"
    field: Field
    strip: Strip
    drift_cycles: float

    def box_px(self) -> Point:
        return self.field.size_px

    def uniforms(self) -> Uniforms:
        _, _, view, color, other_color = self.field
        return {
            "field": view,
            "color": color,
            "other_color": other_color,
            "aperture": self.strip[:4],
            "motion": (*_unit(self.strip.direction_deg), self.drift_cycles),
        }


def _unit(angle_deg: float) -> Point:
    angle = math.radians(angle_deg)
    return math.cos(angle), math.sin(angle)
