"""The outline of a patch, and where on the screen it falls.

A patch has degrees of its own. A point's distance from (0, 0) is its true angle from the line of
sight to the patch's centre, and up is up on the screen. `shaders/aperture.glsl` has the same sums.
"""

import functools
import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..geometry import Floats, Geometry, Point, as_point, ellipse_outline, signed_distance
from . import validation

# As the shader numbers them.
KINDS = ("disc", "bar", "gaussian", "polygon")
MAX_VERTICES = 256
_CIRCLE = ellipse_outline((0, 0), (2, 2), 96)
_SQUARE = _CIRCLE / np.abs(_CIRCLE).max(axis=1, keepdims=True)


@dataclass(frozen=True)
class Ring:
    """A disc with a hole, which is `inner_deg` across: one number, or (width, height)."""

    inner_deg: float | Point

    def __post_init__(self) -> None:
        validation.settle(self, inner_deg=validation.size("Ring: inner_deg", self.inner_deg))


def polygon(points: Any) -> tuple[Point, ...]:
    try:
        vertices = np.asarray(points, dtype=float)
    except (TypeError, ValueError):
        vertices = np.empty(0)
    if vertices.shape[1:] != (2,):
        expected = '"disc", "bar", "gaussian", a Ring, or a list of (x, y) in degrees'
    elif not 3 <= len(vertices) <= MAX_VERTICES:
        expected = f"a polygon of 3 to {MAX_VERTICES} points, not {len(vertices)}"
    elif not (np.abs(vertices) < 90).all():
        expected = "points in degrees, each between -90 and 90"
    elif np.linalg.matrix_rank(vertices - vertices[0]) < 2:
        expected = "points that do not lie on one line"
    else:
        return tuple(map(tuple, vertices.tolist()))
    raise validation.refusal("Patch: aperture", points, expected)


class Outline(NamedTuple):
    """All of a patch but its fill and its eye."""

    kind: str
    center_deg: Point
    size_deg: Point
    hole_deg: Point
    vertices_deg: tuple[Point, ...]
    orientation_deg: float
    soft_edge_deg: float


class Window:
    """An outline as it is seen on one screen, from one fixation point."""

    def __init__(self, outline: Outline, geometry: Geometry, fixation_px: Point) -> None:
        self.outline = outline
        self.center_px = as_point(geometry.to_px(outline.center_deg, fixation_px))
        self._distance_px = np.multiply(geometry.px_per_cm, geometry.distance_cm)
        x, y = as_point(self.center_px / self._distance_px)
        level, far = math.hypot(1, x), math.hypot(1, x, y)
        # Rows: the patch's right, its up, and the line of sight, in the screen's frame.
        self._axes = np.array([[1, 0, -x], [-x * y, level**2, -y], [x, y, 1]])
        self._axes /= [[level], [level * far], [far]]
        angle = math.radians(outline.orientation_deg)
        cos, sin = math.cos(angle), math.sin(angle)
        # A row of the aperture's own x and y, times this, is turned clockwise.
        self._turn = np.array([[cos, -sin], [sin, cos]])
        self.half_deg = as_point(np.divide(outline.size_deg, 2))
        self.corners: list[tuple[float, ...]] = []
        if outline.vertices_deg:
            rays = np.ones((len(outline.vertices_deg), 3))
            rays[:, :2] = geometry.to_px(outline.vertices_deg, fixation_px) / self._distance_px
            rays = rays @ self._axes.T
            # On the plane that faces the eye, where the screen's straight lines stay straight.
            self._polygon = np.degrees(rays[:, :2] / np.maximum(rays[:, 2:], 1e-3))
            padded = np.resize(self._polygon, (MAX_VERTICES, 2))
            self.corners = list(map(tuple, padded.reshape(-1, 4).tolist()))
            edge_deg = self._polygon * _angle_over_tangent(self._polygon)
        else:
            edge_deg = (_SQUARE if outline.kind == "bar" else _CIRCLE) * self.half_deg
        edge_deg = edge_deg @ self._turn
        self.reach_deg = as_point(np.abs(edge_deg).max(axis=0))
        offsets_px = self.offsets_px(edge_deg)
        edge_px = offsets_px + self.center_px
        self.on_screen = bool((2 * np.abs(edge_px) <= np.add(geometry.size_px, 1)).all())
        # The edge bulges a little between its samples.
        reach_px = np.abs(offsets_px).max(axis=0) * 1.002
        covering_px = np.abs(self.center_px) + np.divide(geometry.size_px, 2)
        self.box_px = as_point(2 * np.minimum(reach_px, covering_px))
        # Columns: what a pixel right, a pixel up and the centre itself add to a ray.
        sight = [*(self._axes[:, :2] / self._distance_px).T.ravel().tolist(), 0.0, 0.0, far]
        # Rows: the degrees that a pixel right and a pixel up are worth, at the centre.
        self.deg_per_px = np.degrees(self._axes[:2, :2] / self._distance_px / far).T
        self.px_per_deg = float(abs(np.linalg.det(self.deg_per_px)) ** -0.5)
        self.numbers: tuple[float, ...] = (
            *sight,
            *self.half_deg,
            *(across / 2 for across in outline.hole_deg),
            cos,
            sin,
            outline.soft_edge_deg,
            float(KINDS.index(outline.kind) + len(outline.vertices_deg)),
        )

    def offsets_px(self, points_deg: Floats) -> Floats:
        """From the centre, for points of shape (n, 2) in the patch's own degrees."""
        x, y = points_deg.T * (math.pi / 180)
        angles = np.maximum(np.sqrt(x * x + y * y), 1e-12)
        shrink = np.sin(angles) / angles
        rays = self._axes.T @ np.array([x * shrink, y * shrink, np.cos(angles)])
        points_px = rays[:2] * (self._distance_px[:, None] / np.maximum(rays[2], 1e-3))
        return np.asarray((points_px - np.array(self.center_px)[:, None]).T)

    def opacity(self, points_deg: Floats) -> Floats:
        outline, own = self.outline, (self._turn @ points_deg.T).T
        if outline.kind == "disc" and not (outline.soft_edge_deg or outline.hole_deg[0]):
            x, y = own[:, 0] / self.half_deg[0], own[:, 1] / self.half_deg[1]
            return np.asarray(x * x + y * y < 1, float)
        if outline.kind == "gaussian":
            squared = np.square(own / self.half_deg).sum(axis=1)
            return np.where(squared <= 1, np.exp(-4.5 * squared), 0)
        if outline.kind == "bar":
            return np.asarray(self._ramp(self.half_deg - np.abs(own)).prod(axis=1))
        if outline.kind == "polygon":
            angles = np.maximum(np.radians(np.hypot(*own.T)), 1e-9)
            x, y = own.T * np.tan(angles) / angles
            return self._ramp(-signed_distance(self._polygon, x, y))
        opacity = self._ramp(_inside_ellipse(own, self.half_deg))
        if outline.hole_deg[0]:
            opacity *= self._ramp(-_inside_ellipse(own, np.divide(outline.hole_deg, 2)))
        return opacity

    def _ramp(self, inside_deg: Floats) -> Floats:
        share = np.clip(inside_deg / max(self.outline.soft_edge_deg, 1e-9), 0, 1)
        return np.asarray(0.5 - 0.5 * np.cos(np.pi * share))


window_of = functools.lru_cache(maxsize=1024)(Window)


def _angle_over_tangent(flat_deg: Floats) -> Floats:
    tangents = np.maximum(np.radians(np.hypot(flat_deg[:, :1], flat_deg[:, 1:])), 1e-9)
    return np.asarray(np.arctan(tangents) / tangents)


def _inside_ellipse(points: Floats, half: Point | Floats) -> Floats:
    radius = np.maximum(np.hypot(*(points / half).T), 1e-9)
    slope = np.maximum(np.hypot(*(points / np.square(half)).T), 1e-9)
    return np.asarray((1 - radius) * radius / slope)
