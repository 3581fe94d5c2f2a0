"""The aperture of a patch: its outline in degrees, and its projection onto the screen.

A patch has coordinates of its own, called patch degrees here. A point's distance from (0, 0) is
its true angle from the line of sight to the patch's centre, and up is up on the screen.
`shaders/aperture.glsl` does the same calculations for each pixel.

A ray is a vector from the eye. In the screen's frame, (x, y, 1) points at the place that is x and
y viewing distances from the screen centre.
"""

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..geometry import Floats, Geometry, Point, as_point, ellipse_outline, signed_distance
from . import validation

# The apertures that a script can ask for by name.
NAMED_APERTURES = ("disc", "bar", "gaussian")
# In the order in which the shader numbers them.
_KINDS = (*NAMED_APERTURES, "polygon")
_MAX_VERTICES = 256
# Points along the edges of a circle and of a square that reach from -1 to 1.
_UNIT_CIRCLE = ellipse_outline((0, 0), (2, 2), 96)
_UNIT_SQUARE = _UNIT_CIRCLE / np.abs(_UNIT_CIRCLE).max(axis=1, keepdims=True)
# The true edge bulges a little between those points.
_BULGE_ALLOWANCE = 1.002
# A ray that points sideways or backwards meets no plane ahead, so its depth is raised to this.
_MIN_DEPTH = 1e-3


@dataclass(frozen=True)
class Ring:
    """A disc with a hole, which is `inner_deg` across: one number, or (width, height)."""

    inner_deg: float | Point

    def __post_init__(self) -> None:
        validation.set_fields(self, inner_deg=validation.size("Ring: inner_deg", self.inner_deg))


def checked_polygon(points: str | Sequence[Point] | Floats) -> tuple[Point, ...]:
    """Return the vertices of a polygonal aperture. Raises `InputError` for anything else."""
    try:
        vertices = np.asarray(points, dtype=float)
    except (TypeError, ValueError):
        vertices = np.empty(0)
    if vertices.shape[1:] != (2,):
        expected = '"disc", "bar", "gaussian", a Ring, or a list of (x, y) in degrees'
    elif not 3 <= len(vertices) <= _MAX_VERTICES:
        expected = f"a polygon of 3 to {_MAX_VERTICES} points, not {len(vertices)}"
    elif not (np.abs(vertices) < 90).all():
        expected = "points in degrees, each between -90 and 90"
    elif np.linalg.matrix_rank(vertices - vertices[0]) < 2:
        expected = "points that do not lie on one line"
    else:
        return tuple(map(tuple, vertices.tolist()))
    raise validation.bad_value("Patch: aperture", points, expected)


class Outline(NamedTuple):
    """The place, size and shape of a patch's aperture, in degrees, on no particular screen."""

    # "disc", "bar", "gaussian" or "polygon". A ring is a disc with a hole.
    kind: str
    center_deg: Point
    size_deg: Point
    # The width and height of a ring's hole, or zeros.
    hole_deg: Point = (0.0, 0.0)
    # A polygon's vertices, from the fixation point.
    vertices_deg: tuple[Point, ...] = ()
    orientation_deg: float = 0.0
    soft_edge_deg: float = 0.0


class ProjectedAperture:
    """An outline as it falls on one screen, for one fixation point.

    Attributes:
        center_px: The centre on the screen.
        box_px: The width and height of a box about that centre that holds the aperture.
        on_screen: Whether all of the aperture is on the screen.
        half_size_deg: Half of its width and height, before it is rotated.
        reach_deg: How far it reaches from its centre in x and in y, after it is rotated.
        deg_per_px: Shape (2, 2). The rows are the patch degrees, x and y, that a pixel to the
            right and a pixel up are worth at the centre.
        px_per_deg: The mean scale at the centre.
        uniform_values: The shader's `sight` (9 numbers), `halves` (4) and `edge` (4).
        corners: The shader's `corners`: a polygon's vertices, two to a row. Empty if no polygon.
    """

    def __init__(self, outline: Outline, geometry: Geometry, fixation_px: Point) -> None:
        self.outline = outline
        self.center_px = as_point(geometry.to_px(outline.center_deg, fixation_px))
        self.half_size_deg = outline.size_deg[0] / 2, outline.size_deg[1] / 2
        # The viewing distance, in pixel widths and in pixel heights.
        self._distance_px = np.multiply(geometry.px_per_cm, geometry.distance_cm)

        # The rows of `_axes` are unit vectors in the screen's frame: the patch's right, its up,
        # and the line of sight to its centre.
        x, y = as_point(self.center_px / self._distance_px)
        horizontal_length = math.hypot(1, x)
        sight_length = math.hypot(1, x, y)
        self._axes = np.array([[1, 0, -x], [-x * y, horizontal_length**2, -y], [x, y, 1]])
        self._axes /= [[horizontal_length], [horizontal_length * sight_length], [sight_length]]
        self.deg_per_px = np.degrees(self._axes[:2, :2] / self._distance_px / sight_length).T
        self.px_per_deg = float(abs(np.linalg.det(self.deg_per_px)) ** -0.5)

        # A row of x and y along the aperture's own axes, times `_rotation`, is turned clockwise.
        angle = math.radians(outline.orientation_deg)
        cos, sin = math.cos(angle), math.sin(angle)
        self._rotation = np.array([[cos, -sin], [sin, cos]])

        self.corners: list[tuple[float, ...]] = []
        if outline.vertices_deg:
            edge_deg = self._project_polygon(geometry, fixation_px)
        elif outline.kind == "bar":
            edge_deg = _UNIT_SQUARE * self.half_size_deg
        else:
            edge_deg = _UNIT_CIRCLE * self.half_size_deg
        self._measure_edge(edge_deg @ self._rotation, geometry)
        self.uniform_values = self._pack_uniforms(sight_length, cos, sin)

    def offsets_px(self, points_deg: NDArray[np.floating]) -> Floats:
        """Convert points of shape (n, 2) from patch degrees to pixels from the patch's centre."""
        x, y = points_deg.T * (math.pi / 180)
        angles = np.maximum(np.sqrt(x * x + y * y), 1e-12)
        sinc = np.sin(angles) / angles
        # Unit rays in the patch's frame, turned into the screen's, of shape (3, n).
        rays = self._axes.T @ np.array([x * sinc, y * sinc, np.cos(angles)])
        points_px = rays[:2] * (self._distance_px[:, None] / np.maximum(rays[2], _MIN_DEPTH))
        return np.asarray((points_px - np.array(self.center_px)[:, None]).T)

    def opacity(self, points_deg: Floats) -> Floats:
        """Return how much of the fill shows, from 0 to 1, at points (n, 2) in patch degrees."""
        outline = self.outline
        half_size_deg = self.half_size_deg
        unrotated_deg = (self._rotation @ points_deg.T).T
        has_hole = outline.hole_deg[0] > 0
        if outline.kind == "disc" and not outline.soft_edge_deg and not has_hole:
            x = unrotated_deg[:, 0] / half_size_deg[0]
            y = unrotated_deg[:, 1] / half_size_deg[1]
            return np.asarray(x * x + y * y < 1, float)
        if outline.kind == "gaussian":
            radius_squared = np.square(unrotated_deg / half_size_deg).sum(axis=1)
            # The edge is three SDs out, and 3² / 2 is 4.5.
            return np.where(radius_squared <= 1, np.exp(-4.5 * radius_squared), 0)
        if outline.kind == "bar":
            return np.asarray(self._soft_edge(half_size_deg - np.abs(unrotated_deg)).prod(axis=1))
        if outline.kind == "polygon":
            # Onto the tangent plane, where the polygon's sides are straight.
            angles = np.maximum(np.radians(np.hypot(*unrotated_deg.T)), 1e-9)
            x, y = unrotated_deg.T * np.tan(angles) / angles
            return self._soft_edge(-signed_distance(self._flat_polygon_deg, x, y))
        opacity = self._soft_edge(_depth_in_ellipse(unrotated_deg, half_size_deg))
        if has_hole:
            half_hole_deg = np.divide(outline.hole_deg, 2)
            opacity *= self._soft_edge(-_depth_in_ellipse(unrotated_deg, half_hole_deg))
        return opacity

    def _project_polygon(self, geometry: Geometry, fixation_px: Point) -> Floats:
        """Set `corners`, and return the polygon's vertices in patch degrees, of shape (n, 2)."""
        vertices_deg = self.outline.vertices_deg
        rays = np.ones((len(vertices_deg), 3))
        rays[:, :2] = geometry.to_px(vertices_deg, fixation_px) / self._distance_px
        rays = rays @ self._axes.T
        # On the tangent plane, which faces the eye, the screen's straight lines stay straight.
        flat_deg = np.degrees(rays[:, :2] / np.maximum(rays[:, 2:], _MIN_DEPTH))
        self._flat_polygon_deg = flat_deg
        padded = np.resize(flat_deg, (_MAX_VERTICES, 2))
        self.corners = list(map(tuple, padded.reshape(-1, 4).tolist()))
        # A distance on that plane is the tangent of an angle.
        tangents = np.maximum(np.radians(np.hypot(flat_deg[:, :1], flat_deg[:, 1:])), 1e-9)
        return np.asarray(flat_deg * (np.arctan(tangents) / tangents))

    def _measure_edge(self, edge_deg: Floats, geometry: Geometry) -> None:
        """Set `reach_deg`, `on_screen` and `box_px` from points (n, 2) along the rotated edge."""
        self.reach_deg = as_point(np.abs(edge_deg).max(axis=0))
        offsets_px = self.offsets_px(edge_deg)
        edge_px = offsets_px + self.center_px
        self.on_screen = bool((2 * np.abs(edge_px) <= np.add(geometry.size_px, 1)).all())
        reach_px = np.abs(offsets_px).max(axis=0) * _BULGE_ALLOWANCE
        # The box need reach no further than the far sides of the screen.
        to_far_side_px = np.abs(self.center_px) + np.divide(geometry.size_px, 2)
        self.box_px = as_point(2 * np.minimum(reach_px, to_far_side_px))

    def _pack_uniforms(self, sight_length: float, cos: float, sin: float) -> tuple[float, ...]:
        """Return the values of `sight`, `halves` and `edge` for `aperture.glsl`, end to end."""
        outline = self.outline
        # The columns of `sight` are what a pixel right, a pixel up and the centre add to a ray.
        per_px_right, per_px_up = (self._axes[:, :2] / self._distance_px).T.tolist()
        sight = (*per_px_right, *per_px_up, 0.0, 0.0, sight_length)
        halves = (*self.half_size_deg, outline.hole_deg[0] / 2, outline.hole_deg[1] / 2)
        # A polygon's code also carries the number of its vertices.
        kind_code = _KINDS.index(outline.kind) + len(outline.vertices_deg)
        edge = (cos, sin, outline.soft_edge_deg, float(kind_code))
        return sight + halves + edge

    def _soft_edge(self, depth_deg: Floats) -> Floats:
        """Return the opacity at a depth inside the edge: a raised cosine over `soft_edge_deg`."""
        proportion = np.clip(depth_deg / max(self.outline.soft_edge_deg, 1e-9), 0, 1)
        return np.asarray(0.5 - 0.5 * np.cos(np.pi * proportion))


# Makes a `ProjectedAperture`, or reuses one: a script may build the same patch in every frame.
project = functools.lru_cache(maxsize=1024)(ProjectedAperture)


def _depth_in_ellipse(points: Floats, semi_axes: Point | Floats) -> Floats:
    """Return how far points (n, 2) lie inside an upright ellipse's edge, negative outside.

    The distance is right to first order: the radius's shortfall over its gradient.
    """
    radius = np.maximum(np.hypot(*(points / semi_axes).T), 1e-9)
    slope = np.maximum(np.hypot(*(points / np.square(semi_axes)).T), 1e-9)
    return np.asarray((1 - radius) * radius / slope)
